"""Makes accounts for the command line."""

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError

from hypobeam.errors import InputError
from hypobeam_web.accounts.models import User


def add_user(name: str, password: str, *, email: str = "", staff: bool = False) -> User:
    user = User(username=User.normalize_username(name), email=email, is_staff=staff)
    if User.objects.filter(username__iexact=user.username).exists():
        raise InputError(f"There is already an account called {name}. Choose another name.")
    user.set_password(password)
    try:
        user.full_clean()
        validate_password(password, user)
    except ValidationError as error:
        raise InputError(f"Cannot make the account {name!r}: {' '.join(error.messages)}") from None
    user.save()
    return user
