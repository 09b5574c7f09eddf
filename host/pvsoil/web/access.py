"""Who may read and who may write: by a token in a header, or by the cookie that a browser gets for one."""

import hashlib
import hmac
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel

_COOKIE = "pvsoil"
_COOKIE_LIFE_S = 400 * 86400  # the longest that browsers keep one
_WRONG = "The token is missing or wrong."
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


class Login(BaseModel):
    token: str


def _same(given: str, token: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))


def _cookie_for(token: str) -> str:
    """It outlasts a restart, ends with a change of the token, and does not give the token away."""
    return hmac.new(token.encode(errors="replace"), b"pvsoil sign-in", hashlib.sha256).hexdigest()


@dataclass(frozen=True)
class Access:
    token: str | None  # to write, and to read
    read_token: str | None = None
    login: bool = False  # whether reading needs one of them

    def _holds(self, request: Request, token: str | None) -> bool:
        if not token:
            return False
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return _same(given.strip(), token)
        return _same(request.cookies.get(_COOKIE, ""), _cookie_for(token))

    def may_write(self, request: Request) -> bool:
        return self._holds(request, self.token)

    def signed_in(self, request: Request) -> bool:
        return self.may_write(request) or self._holds(request, self.read_token)

    def reader(self, request: Request) -> None:
        if self.login and not self.signed_in(request):
            raise HTTPException(401, _WRONG, _CHALLENGE)

    def writer(
        self,
        request: Request,
        _for_openapi: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
    ) -> None:
        if not self.token:
            raise HTTPException(403, "Writing is off. Start `pvsoil serve` with --token-file or PVSOIL_TOKEN.")
        if not self.may_write(request):
            raise HTTPException(401, _WRONG, _CHALLENGE)


def login_routes(access: Access) -> APIRouter:
    routes = APIRouter(prefix="/api", include_in_schema=False)

    @routes.post("/login", status_code=204)
    def sign_in(login: Login, request: Request, response: Response) -> None:
        for token in filter(None, (access.token, access.read_token)):
            if _same(login.token.strip(), token):
                secure = request.url.scheme == "https"
                response.set_cookie(_COOKIE, _cookie_for(token), _COOKIE_LIFE_S, secure=secure, httponly=True)
                return
        raise HTTPException(401, _WRONG, _CHALLENGE)

    @routes.post("/logout", status_code=204)
    def sign_out(response: Response) -> None:
        response.delete_cookie(_COOKIE)

    return routes
