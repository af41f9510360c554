"""The ways in: logging in, signing up, and resetting a password by mail."""

from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth import views
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy

from hypobeam_web.accounts import throttle
from hypobeam_web.accounts.forms import NewPasswordForm, SignUpForm
from hypobeam_web.accounts.models import User
from hypobeam_web.common.addresses import absolute
from hypobeam_web.common.errors import ThrottledError


class Login(views.LoginView):
    template_name = "accounts/login.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(may_sign_up=settings.ALLOW_SIGNUP, **context)

    def post(self, request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponse:
        name = User.normalize_username(request.POST.get("username", "")[:1000].strip())
        try:
            attempt = throttle.Try(request, "login", name)
        except ThrottledError as error:
            # Unbound, because a bound form would check the password in order to draw itself.
            form = self.get_form_class()(request, initial={"username": name})
            return self.render_to_response(self.get_context_data(form=form, refusal=str(error)), status=429)
        form = self.get_form()
        return self.form_valid(form) if attempt.ended(form.is_valid()) else self.form_invalid(form)


def sign_up(request: HttpRequest) -> HttpResponse:
    if not settings.ALLOW_SIGNUP:
        raise Http404
    form = SignUpForm(request.POST or None)
    if form.is_valid():
        throttle.count(request, "sign-up", form.cleaned_data["username"])
        auth.login(request, form.save())
        return redirect(settings.LOGIN_REDIRECT_URL)
    return render(request, "accounts/sign_up.html", {"form": form})


class AskForReset(views.PasswordResetView):
    template_name = "accounts/reset_ask.html"
    subject_template_name = "accounts/reset_subject.txt"
    email_template_name = "accounts/reset_mail.txt"
    success_url = reverse_lazy("accounts:login")

    def dispatch(self, request: HttpRequest, *arguments: Any, **options: Any) -> Any:
        if not settings.MAIL_CONFIGURED:
            return render(request, "accounts/reset_by_command.html")
        return super().dispatch(request, *arguments, **options)

    def form_valid(self, form: Any) -> HttpResponse:
        throttle.count(self.request, "reset", form.cleaned_data["email"])
        self.extra_email_context = {"site": absolute(self.request, "/").rstrip("/")}
        messages.info(self.request, "If an account has that address, a link is on its way. It works for two hours.")
        return super().form_valid(form)


class Reset(views.PasswordResetConfirmView):
    template_name = "accounts/reset.html"
    form_class = NewPasswordForm
    post_reset_login = True
    success_url = reverse_lazy("accounts:account")

    def form_valid(self, form: Any) -> HttpResponse:
        messages.success(self.request, "Your password is changed. Revoke any API token below that you do not know.")
        return super().form_valid(form)
