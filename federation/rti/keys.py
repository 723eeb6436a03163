"""CURVE keys: one for the RTI, and one for each party, tied to the federate names that it may use."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import zmq
from zmq.utils import z85

from federation.errors import InputError
from federation.rti.sockets import Socket

FORMAT = 1
RTI = "rti"


@dataclass
class Key:
    """The contents of a key file: a CURVE key pair, and the RTI's public key."""

    public: str
    secret: str
    rti_public: str
    allowed: dict[str, list[str]]  # in the RTI's key: the names that each public key may join under

    @staticmethod
    def read(path: Path) -> "Key":
        remedy = "Give a file that `fedway keys` wrote."
        try:
            stored = json.loads(path.read_bytes())
            if stored.pop("format") > FORMAT:
                raise InputError(str(path), "a later release wrote this key", "Upgrade Fedway.")
            key = Key(**stored)
            if any(len(z85.decode(text)) != 32 for text in (key.public, key.secret, key.rti_public)):
                raise ValueError
            key.allowed = {public: list(names) for public, names in key.allowed.items()}
        except OSError as error:
            raise InputError(str(path), f"it cannot be read ({error.strerror})", remedy) from None
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(str(path), "this is no key file", remedy) from None
        return key

    def connect_with(self, socket: Socket) -> None:
        socket.curve_publickey, socket.curve_secretkey = self.public.encode(), self.secret.encode()
        socket.curve_serverkey = self.rti_public.encode()

    def callback(self, domain: str, public: bytes) -> bool:
        """Whether a peer with this public key may connect. pyzmq's authenticator calls it by this name."""
        return public.decode() in self.allowed or public.decode() == self.public

    @contextmanager
    def authenticating(self, socket: Socket) -> Iterator[None]:
        """Makes `socket` a CURVE server that rejects unknown keys. CURVE alone would accept any client."""
        from zmq.auth.thread import ThreadAuthenticator

        authenticator = ThreadAuthenticator(socket.context)
        authenticator.start()
        try:
            authenticator.configure_curve_callback("*", self)
            socket.curve_secretkey, socket.curve_server = self.secret.encode(), True
            yield
        finally:
            authenticator.stop()


def make_keys(folder: Path, parties: Mapping[str, Sequence[str]]) -> list[Path]:
    """Writes `rti.key` and `PARTY.key`, readable by their owner alone. `parties` gives each one's names."""
    pairs = {party: [half.decode() for half in zmq.curve_keypair()] for party in (RTI, *parties)}
    allowed = {pairs[party][0]: list(names) for party, names in parties.items()}
    paths = {party: folder / f"{party}.key" for party in pairs}
    for path in filter(Path.exists, paths.values()):
        raise InputError(str(path), "this key exists already", "Choose another folder, or delete it.")
    folder.mkdir(parents=True, exist_ok=True)
    for party, (public, secret) in pairs.items():
        key = Key(public, secret, pairs[RTI][0], allowed if party == RTI else {})
        with os.fdopen(os.open(paths[party], os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            json.dump({"format": FORMAT, **asdict(key)}, file, indent=2)
    return list(paths.values())
