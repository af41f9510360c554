"""What the API's modules share: authentication, paging, and types for what users send."""

import json
from typing import Annotated, Any

from django.http import HttpRequest
from ninja import Field, Schema
from ninja.pagination import LimitOffsetPagination
from ninja.security import HttpBearer, SessionAuth
from pydantic import AfterValidator, StringConstraints

from hypobeam.errors import InputError
from hypobeam_web.accounts.models import ApiToken, User
from hypobeam_web.common.errors import TooLargeError
from hypobeam_web.common.middleware import declared_size
from hypobeam_web.common.templatetags.units import size

# PostgreSQL cannot store NUL.
Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")
]
Text = Annotated[str, StringConstraints(max_length=20_000, pattern=r"^[^\x00]*$")]


class Token(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        user = ApiToken.holder(token)
        if user:
            request.user = user
        return user


class Session(SessionAuth):
    """For the app's own pages, which send the CSRF token as X-CSRFToken."""

    def __call__(self, request: HttpRequest) -> Any:
        # The CSRF check reads the body, which a stranger must not be able to make the server do.
        if "Authorization" in request.headers or not request.user.is_authenticated:
            return None
        return super().__call__(request)


_FORM = {"type": "object", "required": ["file"], "properties": {"file": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}}
"""Describes a body that the view reads with `sent_file`, after it has checked the sender."""


def sent_file(request: HttpRequest, most_bytes: int) -> Any:
    if declared_size(request) > most_bytes:
        raise TooLargeError(f"The file is too large: the limit is {size(most_bytes)}.")
    if "file" not in request.FILES:
        raise InputError("Send the file as multipart/form-data, in a field called file.")
    return request.FILES["file"]


def is_storable(value: Any) -> bool:
    """Whether every database can hold it as JSON: no NUL, half a surrogate pair, NaN or infinity."""
    try:
        text = json.dumps(value, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        return False
    return b"\\u0000" not in text.replace(b"\\\\", b"")


def _storable(value: dict[str, Any]) -> dict[str, Any]:
    if not is_storable(value):
        raise ValueError("it must hold only text without NUL characters, and finite numbers")
    return value


Options = Annotated[dict[str, Any], AfterValidator(_storable)]
"""A JSON object whose contents the engine checks."""


class Pages(LimitOffsetPagination):
    """Its bounds keep the sum of both within what a database takes."""

    class Input(Schema):
        limit: int = Field(100, ge=1, le=2**31 - 1)
        offset: int = Field(0, ge=0, le=2**31 - 1)
