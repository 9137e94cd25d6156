"""CURVE keys, in ZeroMQ's certificate files: NAME.key is public, NAME.key_secret holds both halves."""

import os
from pathlib import Path

import zmq
from zmq.utils import z85

from segd.model.errors import ConfigError

_KEY_LENGTH = 40


def generate(name: Path) -> tuple[Path, Path]:
    """Write a new pair, never over an old one. Returns the public file and the secret file."""
    from zmq.auth import create_certificates

    public, secret = Path(f"{name}.key"), Path(f"{name}.key_secret")
    if taken := [file for file in (public, secret) if file.exists()]:
        raise ConfigError(f"{taken[0]} already exists")
    try:
        name.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(secret, os.O_CREAT | os.O_EXCL, 0o600))
        create_certificates(name.parent, name.name)
    except OSError as error:
        raise ConfigError(f"cannot write {secret}: {error.strerror}") from None
    return public, secret


def public_key(file: Path | str) -> bytes:
    return _read(file)[0]


def key_pair(file: Path | str) -> tuple[bytes, bytes]:
    public, secret = _read(file)
    if secret is None:
        raise ConfigError(f"{file} holds no secret key; give the .key_secret file")
    return public, secret


def secure_client(socket: "zmq.Socket[bytes]", server_key: Path | str, client_key: Path | str) -> None:
    """Call before connecting, with the daemon's public file and the client's secret file."""
    socket.curve_publickey, socket.curve_secretkey = key_pair(client_key)
    socket.curve_serverkey = public_key(server_key)


def _read(file: Path | str) -> tuple[bytes, bytes | None]:
    from zmq.auth import load_certificate

    try:
        public, secret = load_certificate(file)
    except PermissionError:
        raise ConfigError(
            f"user {os.geteuid()} may not read key file {file}; under systemd, pass it with LoadCredential="
        ) from None
    except OSError as error:
        raise ConfigError(f"cannot read key file {file}: {error.strerror or 'no such file'}") from None
    except (ValueError, IndexError):
        public, secret = b"", None
    if not all(
        len(key) == _KEY_LENGTH and set(key) <= set(z85.Z85CHARS) for key in (public, secret or public)
    ):
        raise ConfigError(f"{file} is not a key file; make one with `segd keygen`")
    return public, secret
