"""Who may ask: the tokens, and the ways in which another site's page could reach the daemon."""

from base64 import b64decode
from hmac import compare_digest
from ipaddress import ip_address
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.exceptions import HTTPException
from starlette.requests import Request

from segd.config import Config
from segd.config.addresses import is_local

_PROBES = ("/healthz", "/readyz")
_INFLUX_1 = ("/write", "/query")
"""Their clients may give a password in the address. Elsewhere a token stays out of addresses."""


def check_access(request: Request, config: Config, sends_points: bool) -> None:
    """Raises HTTPException."""
    if request.scope["path"] in _PROBES:
        return
    if _offers(request, config.http_send_token):
        if not sends_points:
            raise HTTPException(403, "this token can only send points")
    elif config.http_token is not None:
        if not _offers(request, config.http_token):
            # Basic, so that a browser asks for it.
            challenge = {"www-authenticate": 'Basic realm="segd: any user name, and the token as password"'}
            raise HTTPException(401, "a valid token is required, as `Authorization: Bearer TOKEN`", challenge)
    elif not config.insecure and config.http and is_local(config.http):
        _check_host(request, config)
    if request.method not in ("GET", "HEAD") and "origin" in request.headers:
        if sends_points:
            raise HTTPException(403, "web pages may not send points")
        if not _is_from_the_dashboard(request, config):
            raise HTTPException(403, "a page of another origin may not write; behind a proxy, set public_url")


def asker(request: Request) -> str:
    """For a write that does not say who makes it: the user that logged in, or the program and its address."""
    program = request.headers.get("user-agent", "").partition("/")[0][:40] or "a program"
    user = _basic(request)[0].decode(errors="replace").strip()[:100]
    who = "the dashboard" if "origin" in request.headers else program
    return user or (f"{who} at {request.client.host}" if request.client else who)


def _is_from_the_dashboard(request: Request, config: Config) -> bool:
    """Browsers say so themselves, but only to secure or local addresses. No page can set either header."""
    if site := request.headers.get("sec-fetch-site"):
        return site == "same-origin"
    origin = request.headers["origin"]
    is_public = f"{config.public_url}/".startswith(f"{origin}/")
    return is_public or origin.partition("://")[2] == request.headers.get("host")


def _offers(request: Request, token: SecretStr | None) -> bool:
    return token is not None and compare_digest(_offered_token(request), token.get_secret_value().encode())


def _offered_token(request: Request) -> bytes:
    if request.scope["path"] in _INFLUX_1 and "p" in request.query_params:
        return request.query_params["p"].encode()
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() in ("bearer", "token"):
        return credentials.strip().encode("latin-1")
    return _basic(request)[1]


def _basic(request: Request) -> tuple[bytes, bytes]:
    """The user and the password."""
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    try:
        return b64decode(credentials if scheme.lower() == "basic" else "").partition(b":")[::2]
    except ValueError:
        return b"", b""


def _check_host(request: Request, config: Config) -> None:
    """A page can point its own host name at 127.0.0.1 (DNS rebinding), but it still sends that name."""
    try:
        host = urlsplit("//" + request.headers.get("host", "localhost")).hostname or ""
        if host not in ("localhost", urlsplit(config.public_url or "").hostname):
            ip_address(host)
    except ValueError:
        raise HTTPException(403, "to reach segd by this host name, set public_url or http_token") from None
