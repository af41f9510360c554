from datetime import datetime
from typing import Any

from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate

from hypobeam_web.accounts import services
from hypobeam_web.accounts.models import ApiToken
from hypobeam_web.api.base import Name, Text

router = Router(tags=["Account"])


class AccountOut(Schema):
    username: str
    email: str
    is_staff: bool


class EmailIn(Schema):
    email: Text
    password: Text


class PasswordIn(Schema):
    current_password: Text
    new_password: Text


class TokenIn(Schema):
    name: Name = Field(max_length=100)


class TokenOut(Schema):
    id: int
    name: str
    prefix: str
    created_at: datetime
    used_at: datetime | None = Field(description="Good to ten minutes.")


class NewTokenOut(TokenOut):
    token: str = Field(description="Shown this once: only its hash is stored.")


@router.get("/account", response=AccountOut)
def get_account(request: HttpRequest) -> Any:
    return request.user


@router.put("/account/email", response=AccountOut)
def change_email(request: HttpRequest, body: EmailIn) -> Any:
    services.confirm_password(request, body.password)
    services.set_email(request.user, body.email)
    return request.user


@router.put("/account/password", response={204: None})
def change_password(request: HttpRequest, body: PasswordIn) -> Any:
    """Ends the account's other sessions. Its tokens go on working."""
    user: Any = request.user
    services.confirm_password(request, body.current_password)
    services.set_password(user, body.new_password)
    if "Authorization" not in request.headers:
        update_session_auth_hash(request, user)
    return Status(204, None)


@router.get("/tokens", response=list[TokenOut])
@paginate
def list_tokens(request: HttpRequest) -> Any:
    return ApiToken.objects.filter(user=request.user.pk, revoked_at=None)


@router.post("/tokens", response=NewTokenOut)
def create_token(request: HttpRequest, body: TokenIn) -> Any:
    token, secret = services.issue_token(request.user, body.name)
    return vars(token) | {"token": secret}


@router.delete("/tokens/{int:token_id}", response={204: None})
def revoke_token(request: HttpRequest, token_id: int) -> Any:
    get_object_or_404(ApiToken, user=request.user, pk=token_id).revoke()
    return Status(204, None)
