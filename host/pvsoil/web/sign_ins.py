"""The devices that are signed in. The archive lists them, and holds neither their cookies nor the tokens."""

import hashlib
import hmac
import secrets
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from pvsoil_station.core.errors import UserError

from ..archive.documents import Cached, Versioned
from .pool import Pool

LIFE_S = 400 * 86400  # the longest that browsers keep a cookie
_RELEASED_NAME = "Devices from before the upgrade"


@dataclass(frozen=True, kw_only=True)
class SignIn(Versioned):
    id: str
    name: str
    since: int  # UTC seconds
    proof: str  # of its cookie and the token together, so that it ends with a change of the token
    token: str  # a few bits of it, which are enough to list the sign-ins that such a change has left
    ended: bool = False


_SIGN_INS = Cached("sign_in", SignIn)  # by id


def _digest(token: str, text: str) -> str:
    return hmac.new(token.encode(errors="replace"), text.encode(errors="replace"), hashlib.sha256).hexdigest()


def _token_bits(token: str) -> str:
    return _digest(token, "list")[:4]


def released_cookie(token: str) -> str:
    """Earlier releases gave this one to every device."""
    return _digest(token, "pvsoil sign-in")


def same(given: str, known: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), known.encode(errors="replace"))


def _new(identity: str, name: str, token: str, secret: str) -> SignIn:
    return SignIn(
        id=identity, name=name, since=int(time.time()), proof=_digest(token, secret), token=_token_bits(token)
    )


class SignIns:
    """While the archive is away or may only be read, this process goes by what it knows."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._lock = pool, threading.Lock()
        self._known: dict[str, SignIn] = {}
        self._unsaved: dict[str, SignIn] = {}

    def _read(self, ids: Sequence[str] | None) -> dict[str, SignIn]:
        with suppress(UserError), self._pool() as archive:
            stored = _SIGN_INS.by_station(archive, ids)
            with self._lock:  # what has ended stays so, also after a backup is restored
                self._known |= {
                    key: each for key, each in stored.items() if not (key in self._known and self._known[key].ended)
                }
        self._save()
        return dict(self._known) if ids is None else {key: self._known[key] for key in ids if key in self._known}

    def _save(self, *changed: SignIn) -> None:
        with self._lock:
            for each in changed:
                self._known[each.id] = self._unsaved[each.id] = each
            unsaved, self._unsaved = self._unsaved, {}
        try:
            if unsaved:
                with self._pool() as archive:
                    archive.put([_SIGN_INS.document(key, each) for key, each in unsaved.items()])
        except UserError:
            with self._lock:
                self._unsaved = unsaved | self._unsaved

    def begin(self, name: str, token: str) -> tuple[SignIn, str]:
        """With the secret for its cookie."""
        secret = secrets.token_urlsafe(24)
        self._save(sign_in := _new(secrets.token_hex(6), name, token, secret))
        return sign_in, secret

    def adopt(self, token: str) -> str:
        """The id of the one sign-in that stands for all devices with the `released_cookie`."""
        new = _new("0" + _token_bits(token), _RELEASED_NAME, token, released_cookie(token))
        if (old := self._read([new.id]).get(new.id)) is None or old.proof != new.proof:
            self._save(new)
        return new.id

    def find(self, cookies: dict[str, str], tokens: Sequence[str]) -> tuple[SignIn, str] | None:
        """`cookies` are secrets by id. Gives the token too."""
        for each in self._standing(list(cookies)) if cookies else ():
            for token in tokens:
                if same(each.proof, _digest(token, cookies[each.id])):
                    return each, token
        return None

    def _standing(self, ids: Sequence[str] | None) -> list[SignIn]:
        found = self._read(ids).values()
        return [
            each for each in found if each.v <= Versioned.v and not each.ended and time.time() < each.since + LIFE_S
        ]

    def of_token(self, token: str) -> list[SignIn]:
        return [each for each in self._standing(None) if each.token == _token_bits(token)]

    def end(self, sign_in: SignIn) -> None:
        self._save(replace(sign_in, ended=True))
