"""Who may ask: the token, and the two ways in which a web page could reach a daemon that has none."""

from base64 import b64decode
from hmac import compare_digest
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

from segd.config import Config
from segd.config.addresses import is_local

_PROBES = ("/healthz", "/readyz")
_INFLUX_1 = ("/write", "/query")
"""Their clients may give a password in the address. Elsewhere a token stays out of addresses."""


def check_access(request: Request, config: Config) -> None:
    """Raises HTTPException."""
    if request.scope["path"] in _PROBES:
        return
    if config.http_token is not None:
        if not compare_digest(_offered_token(request), config.http_token.get_secret_value().encode()):
            # Basic, so that a browser asks for it.
            challenge = {"www-authenticate": 'Basic realm="segd: any user name, and the token as password"'}
            raise HTTPException(401, "a valid token is required, as `Authorization: Bearer TOKEN`", challenge)
    elif not config.insecure and config.http and is_local(config.http):
        _check_host(request, config)
    if request.method == "POST" and "origin" in request.headers:
        raise HTTPException(403, "web pages may not send points")


def _offered_token(request: Request) -> bytes:
    if request.scope["path"] in _INFLUX_1 and "p" in request.query_params:
        return request.query_params["p"].encode()
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() in ("bearer", "token"):
        return credentials.strip().encode("latin-1")
    try:
        return b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""


def _check_host(request: Request, config: Config) -> None:
    """A page can point its own host name at 127.0.0.1 (DNS rebinding), but it still sends that name."""
    try:
        host = urlsplit("//" + request.headers.get("host", "localhost")).hostname or ""
        if host not in ("localhost", urlsplit(config.public_url or "").hostname):
            ip_address(host)
    except ValueError:
        raise HTTPException(403, "to reach segd by this host name, set public_url or http_token") from None
