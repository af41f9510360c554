from typing import Any

from django import forms
from django.contrib.auth import forms as auth

from hypobeam_web.accounts.models import User

ADVICE = "At least 8 characters, and not a common password."


def password_field(label: str, kind: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": f"{kind}-password"})
    return forms.CharField(label=label, strip=False, max_length=4096, widget=widget, **options)


class SignUpForm(auth.UserCreationForm):
    password1 = password_field("Password", "new", help_text=ADVICE)
    password2 = password_field("The same again", "new")

    class Meta:
        model = User
        fields = ["username", "email"]
        field_classes = {"username": auth.UsernameField}
        help_texts = {"username": "Letters, digits and @ . + - _", "email": "Optional. For alerts and password resets."}


class NewPasswordForm(auth.SetPasswordForm):
    new_password1 = password_field("New password", "new", help_text=ADVICE)
    new_password2 = password_field("The same again", "new")


class PasswordChangeForm(NewPasswordForm):
    current = password_field("Current password", "current")

    field_order = ["current"]


class EmailForm(forms.Form):
    email = forms.EmailField(label="Email address", required=False, max_length=254)
    password = password_field("Your password", "current")


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100)
