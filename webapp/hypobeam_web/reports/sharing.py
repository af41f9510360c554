"""Makes, opens and revokes share links."""

from datetime import UTC, datetime
from typing import Any

from django.conf import settings
from django.contrib.auth.hashers import check_password, make_password
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import F
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac

from hypobeam.errors import InputError
from hypobeam_web.accounts import throttle
from hypobeam_web.projects.models import Project, record
from hypobeam_web.reports.models import Share, Version

COOKIE = "hypobeam_share"


def checked_expiry(expires_at: datetime | None) -> datetime | None:
    if expires_at is None:
        return None
    expires_at = expires_at if expires_at.tzinfo else expires_at.replace(tzinfo=UTC)
    if not timezone.now() < expires_at < datetime(9000, 1, 1, tzinfo=UTC):
        raise InputError("A link's expiry must lie in the future. Leave it out for a link that never expires.")
    return expires_at


def share(
    shown: Version | Project, user: Any, label: str = "", password: str = "", expires_at: datetime | None = None
) -> Share:
    """A link to a version of a report, or to a project's live dashboard."""
    version, project = (shown, shown.report.project) if isinstance(shown, Version) else (None, shown)
    link = Share(project=project, version=version, label=label, password=password and make_password(password))
    link.expires_at = checked_expiry(expires_at)
    with transaction.atomic():
        project.lock()
        link.save(force_insert=True)
        record(project, user, "share.create", f"Made {link}", share=str(link.pk))
    return link


def revoke(link: Share, user: Any) -> None:
    """Open viewers look the link up every second, and so close by themselves."""
    project = link.project
    with transaction.atomic():
        project.lock()
        if Share.objects.filter(pk=link.pk, revoked_at=None).update(revoked_at=timezone.now()):
            record(project, user, "share.revoke", f"Revoked {link}", share=str(link.pk))


def left_behind(project: Project) -> list[tuple[Share, str]]:
    """The working links of people who are no longer members, each with its maker's name, from the audit trail."""
    made = project.audit_entries.filter(action="share.create").exclude(user__in=project.memberships.values("user"))
    makers = {details.get("share"): name for details, name in made.values_list("details", "username")}
    links = project.shares.filter(revoked_at=None).select_related("version")
    return [(link, makers[str(link.pk)]) for link in links if str(link.pk) in makers and link.state == "active"]


def find(token: str, *, live: bool = False) -> Share:
    """A report's link never opens the dashboard, nor the other way round."""
    link = Share.objects.select_related("version__report").filter(token=token, version__isnull=live).first()
    if link is None or link.state != "active":
        raise Http404
    return link


def opened(request: HttpRequest, token: str, *, live: bool = False) -> Share:
    """The one rule for a link's page, figures, downloads and viewer."""
    link = find(token, live=live)
    if link.password and not constant_time_compare(request.COOKIES.get(COOKIE, ""), _proof(link)):
        raise PermissionDenied("This link needs its password.")
    return link


def unlock(request: HttpRequest, link: Share, password: str, response: HttpResponse) -> None:
    """The cookie goes to this link's addresses alone, and lasts until the browser closes."""
    attempt = throttle.Try(request, "share", link.token)
    if not attempt.ended(check_password(password, link.password)):
        raise InputError("That is not the password.")
    secure, path = settings.SESSION_COOKIE_SECURE, link.get_absolute_url()
    response.set_cookie(COOKIE, _proof(link), path=path, secure=secure, httponly=True, samesite="Lax")


def _proof(link: Share) -> str:
    return salted_hmac("hypobeam.share", f"{link.pk} {link.password}", algorithm="sha256").hexdigest()


def count_view(link: Share, user: Any) -> None:
    """Members who check their own link are not its readers."""
    if not Share.objects.restrict(user).filter(pk=link.pk).exists():
        Share.objects.filter(pk=link.pk).update(views=F("views") + 1, viewed_at=timezone.now())
