"""A user's own page: address, password and API tokens."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from hypobeam.errors import InputError
from hypobeam_web.accounts import services
from hypobeam_web.accounts.forms import EmailForm, PasswordChangeForm, TokenForm
from hypobeam_web.accounts.models import ApiToken


@never_cache
@login_required
def account(request: HttpRequest, **context: Any) -> HttpResponse:
    user: Any = request.user
    blank = {
        "email_form": EmailForm(initial={"email": user.email}),
        "password_form": PasswordChangeForm(user),
        "token_form": TokenForm(),
        "tokens": user.tokens.filter(revoked_at=None),
    }
    return render(request, "accounts/account.html", blank | context)


@login_required
@require_POST
def change_email(request: HttpRequest) -> HttpResponse:
    form = EmailForm(request.POST)
    if not _confirmed(request, form, "password"):
        return account(request, email_form=form)
    services.set_email(request.user, form.cleaned_data["email"])
    messages.success(request, "Your address is saved.")
    return redirect("accounts:account")


@login_required
@require_POST
def change_password(request: HttpRequest) -> HttpResponse:
    user: Any = request.user
    form = PasswordChangeForm(user, request.POST)
    if not _confirmed(request, form, "current"):
        return account(request, password_form=form)
    update_session_auth_hash(request, form.save())
    messages.success(request, "Your password is changed, and you are logged out everywhere else.")
    return redirect("accounts:account")


def _confirmed(request: HttpRequest, form: Any, field: str) -> bool:
    try:
        if form.is_valid():
            services.confirm_password(request, form.cleaned_data[field])
    except InputError as error:
        form.add_error(field, str(error))
    return not form.errors


@login_required
@require_POST
def new_token(request: HttpRequest) -> HttpResponse:
    """Answers with the page itself, since a redirect would have to store the secret on the way."""
    form = TokenForm(request.POST)
    if not form.is_valid():
        return account(request, token_form=form)
    return account(request, secret=services.issue_token(request.user, form.cleaned_data["name"])[1])


@login_required
@require_POST
def revoke_token(request: HttpRequest, token_id: int) -> HttpResponse:
    token = get_object_or_404(ApiToken, user=request.user, pk=token_id)
    token.revoke()
    messages.success(request, f"Revoked {token}.")
    return redirect("accounts:account")
