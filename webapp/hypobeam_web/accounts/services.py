"""Changes to an account, for the pages, the API and the command line alike."""

from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam_web.accounts import throttle
from hypobeam_web.accounts.models import ApiToken, User

MOST_TOKENS = 100


def named(name: str) -> User:
    users = User.objects.filter(username__iexact=User.normalize_username(name))
    if user := users.filter(username=name).first() or users.first():
        return user
    raise InputError(f"There is no account called {name}. Check the name and --data, or make it with adduser.")


def confirm_password(request: HttpRequest, password: str) -> None:
    """Asked for before anything that would let a borrowed session or token keep the account."""
    attempt = throttle.Try(request, "login", request.user.get_username())
    if not attempt.ended(request.user.check_password(password)):
        raise InputError("That is not your current password.")


def set_password(user: Any, password: str) -> None:
    """It ends the user's sessions, and voids the reset links that were sent."""
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from None
    user.set_password(password)
    user.save(update_fields=["password"])


def set_email(user: Any, email: str) -> None:
    try:
        user.email = User._meta.get_field("email").clean(email, user)
    except ValidationError:
        raise InputError("That is not an email address.") from None
    user.save(update_fields=["email"])


def issue_token(user: Any, name: str) -> tuple[ApiToken, str]:
    if user.tokens.filter(revoked_at=None).count() >= MOST_TOKENS:
        raise InputError(f"An account can have {MOST_TOKENS} tokens. Revoke one first.")
    return ApiToken.issue(user, name)


def revoke_tokens(user: User) -> int:
    return user.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
