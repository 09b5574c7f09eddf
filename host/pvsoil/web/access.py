"""Who may read and who may write: by a token in a header, or by the cookie that a device gets for one."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field

from .sign_ins import LIFE_S, SignIn, SignIns, released_cookie, same
from .tokens import Guesses, Token, read_token

# A browser sends a host's cookies to all its ports. So each sign-in's has a name of its own: this, and then its id.
_COOKIE = re.compile(r"pvsoil-([0-9a-f]{12})")
_RELEASED_COOKIE = "pvsoil"
_WRONG = "The token is missing or wrong."
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
_SYSTEMS = {
    "Android": "Android",
    "iPhone": "iPhone",
    "iPad": "iPad",
    "Windows": "Windows",
    "Macintosh": "Mac",
    "Linux": "Linux",
}


class Login(BaseModel):
    token: str
    name: str | None = Field(None, max_length=60)  # of the device


@dataclass(frozen=True)
class Visitor:
    may_write: bool = False
    has_token: bool = False  # either of them
    sign_in: SignIn | None = None

    @property
    def device(self) -> str | None:
        return self.sign_in.name if self.sign_in else None


class Access:
    def __init__(self, sign_ins: SignIns, token: Token, reading_token: Token, login: bool) -> None:
        """`token` writes and reads. With `login`, reading needs one of the two."""
        self.sign_ins, self.writable = sign_ins, bool(token)
        self._tokens, self._login, self._guesses = (token, reading_token), login, Guesses()
        self._outdated: deque[tuple[str, list[str]]] = deque(maxlen=20)

    def tokens(self) -> dict[str, bool]:
        """Those in force, and whether each may write."""
        writing, reading = map(read_token, self._tokens)
        return {token: token == writing for token in (writing, reading) if token}

    def _guess(self, request: Request, fits: Callable[[str], bool]) -> str | None:
        address, tokens = request.client.host if request.client else "", self.tokens()
        return self._guesses.check(address, lambda: next(filter(fits, tokens), None))

    def matching_token(self, request: Request, given: str) -> str | None:
        return self._guess(request, lambda token: same(given.strip(), token))

    def visitor(self, request: Request) -> Visitor:
        """Worked out once for each request, so that a wrong token counts as one guess."""
        if not hasattr(request.state, "visitor"):
            request.state.visitor = Visitor()
            request.state.visitor = self._identify(request)
        visitor: Visitor = request.state.visitor
        return visitor

    def _identify(self, request: Request) -> Visitor:
        if not (tokens := self.tokens()):
            return Visitor()
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            token = self.matching_token(request, given)
            return Visitor(tokens.get(token, False), True) if token else Visitor()
        cookies = {found[1]: secret for name, secret in request.cookies.items() if (found := _COOKIE.fullmatch(name))}
        own = self.sign_ins.find(cookies, list(tokens)) or self._by_released_cookie(request, list(tokens))
        return Visitor(tokens[own[1]], True, own[0]) if own else Visitor()

    def _by_released_cookie(self, request: Request, tokens: list[str]) -> tuple[SignIn, str] | None:
        """It follows from the token alone, so it counts as a guess. An outdated one comes with every request."""
        secret = request.cookies.get(_RELEASED_COOKIE)
        if not secret or self._outdated.count((secret, tokens)):
            return None
        if token := self._guess(request, lambda each: same(secret, released_cookie(each))):
            return self.sign_ins.find({self.sign_ins.adopt(token): secret}, [token])
        self._outdated.append((secret, tokens))
        return None

    def may_read(self, request: Request) -> bool:
        return self.visitor(request).has_token or not self._login

    def reader(self, request: Request) -> None:
        if self._login and not self.may_read(request):
            raise HTTPException(401, _WRONG, _CHALLENGE)

    def writer(
        self,
        request: Request,
        _for_openapi: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
    ) -> Visitor:
        if not self.writable:
            raise HTTPException(403, "Writing is off. Start `pvsoil serve` with --token-file or PVSOIL_TOKEN.")
        if not (visitor := self.visitor(request)).may_write:
            raise HTTPException(401, _WRONG, _CHALLENGE)
        return visitor

    def devices(self) -> list[tuple[SignIn, bool]]:
        """The latest first, each with whether it may write."""
        found = [(each, writes) for token, writes in self.tokens().items() for each in self.sign_ins.of_token(token)]
        return sorted(found, key=lambda each: -each[0].since)


def _device_name(request: Request, given: str | None) -> str:
    agent = request.headers.get("user-agent", "")
    usual = next((name for word, name in _SYSTEMS.items() if word in agent), "A program")
    return " ".join((given or "").encode(errors="replace").decode().split()) or usual


def login_routes(access: Access) -> APIRouter:
    routes = APIRouter(prefix="/api", include_in_schema=False)

    @routes.post("/login", status_code=204)
    def sign_in(login: Login, request: Request, response: Response) -> None:
        if not (token := access.matching_token(request, login.token)):
            raise HTTPException(401, _WRONG, _CHALLENGE)
        name, before = login.name, access.visitor(request).sign_in
        if before and f"pvsoil-{before.id}" in request.cookies:
            name = name or before.name
            sign_out(request, response)
        elif before:  # which other devices share
            response.delete_cookie(_RELEASED_COOKIE)
        new, secret = access.sign_ins.begin(_device_name(request, name), token)
        secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
        response.set_cookie(f"pvsoil-{new.id}", secret, LIFE_S, secure=secure, httponly=True)

    @routes.post("/logout", status_code=204)
    def sign_out(request: Request, response: Response) -> None:
        if own := access.visitor(request).sign_in:
            access.sign_ins.end(own)
            response.delete_cookie(f"pvsoil-{own.id}" if f"pvsoil-{own.id}" in request.cookies else _RELEASED_COOKIE)

    @routes.post("/devices/{device}/logout", status_code=204, dependencies=[Depends(access.writer)])
    def sign_out_another(device: str) -> None:
        for each, _ in access.devices():
            if each.id == device:
                access.sign_ins.end(each)

    return routes
