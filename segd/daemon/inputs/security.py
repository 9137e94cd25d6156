"""CURVE on the daemon's sockets: only clients with a listed key get in."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

import zmq

from segd.config import Config
from segd.config.loader import blame
from segd.model.errors import ConfigError
from segd.wire.keys import key_pair, public_key

log = logging.getLogger(__name__)

_MOST_NAMED = 100  # Unlisted keys in the log, each once: a client that is turned away keeps knocking.


@dataclass(frozen=True)
class Keys:
    public: bytes
    secret: bytes = field(repr=False)
    clients: frozenset[bytes]


def check_keys(config: Config) -> Keys | None:
    """Read the key files that the config names. Raises ConfigError."""
    if config.curve is None:
        return None
    with blame(config, "curve", "key"):
        public, secret = key_pair(config.curve.key)
    clients: set[bytes] = set()
    for position, path in enumerate(config.curve.clients):
        with blame(config, "curve", "clients", position):
            clients.update(map(public_key, _key_files(path)))
    return Keys(public, secret, frozenset(clients))


def _key_files(path: Path) -> list[Path]:
    files = sorted(path.glob("*.key")) if path.is_dir() else [path]
    if not files:
        raise ConfigError(f"{path} holds no .key files")
    return files


class Doorkeeper:
    """Must be made before the sockets bind, and stopped after they close."""

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", keys: Keys) -> None:
        from zmq.auth.thread import ThreadAuthenticator

        self.keys = keys
        self._named: set[bytes] = set()
        self._authenticator = ThreadAuthenticator(context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback("segd", self)

    def guard(self, socket: "zmq.Socket[bytes]") -> None:
        socket.curve_publickey, socket.curve_secretkey = self.keys.public, self.keys.secret
        socket.curve_server = True
        # Without these two, libzmq lets in anyone who knows our public key if the authenticator is down.
        socket.zap_domain = b"segd"
        socket.zap_enforce_domain = 1

    def callback(self, domain: str, key: bytes) -> bool:
        """pyzmq's question about each client."""
        if key not in self.keys.clients and key not in self._named and len(self._named) < _MOST_NAMED:
            self._named.add(key)
            log.warning("turned away a client with the unlisted public key %s", key.decode())
        return key in self.keys.clients

    def stop(self) -> None:
        self._authenticator.stop()
