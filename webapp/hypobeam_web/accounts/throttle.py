"""Slows down whoever guesses at passwords. Counts are kept in the database, so every web process sees them."""

import contextlib
import ipaddress
from datetime import timedelta

from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from hypobeam_web.accounts.models import Attempt
from hypobeam_web.common.errors import ThrottledError

WINDOW = timedelta(minutes=15)
FROM_ONE_PLACE, FROM_ANYWHERE, AT_ANYTHING = 5, 50, 30
"""Failures within the window: at one target from one address, at one target, and from one address. The second is
high so that a stranger cannot easily lock someone out."""


class Try:
    """Counts against the two wide limits from its start, so that a burst of guesses cannot slip through together.

    It counts against the narrow one only once it has failed, so that several right logins may come at once.
    """

    def __init__(self, request: HttpRequest, purpose: str, target: str) -> None:
        address, target = _address(request), target.casefold()
        self._own = _subject(purpose, target, address)
        wide = {_subject(purpose, target, ""): FROM_ANYWHERE, _subject(purpose, "", address): AT_ANYTHING}
        Attempt.objects.filter(made_at__lt=timezone.now() - WINDOW).delete()
        self._rows = Attempt.objects.filter(pk__in=[Attempt.objects.create(subject=subject).pk for subject in wide])
        for subject, most in ({self._own: FROM_ONE_PLACE - 1} | wide).items():
            if len(times := Attempt.objects.filter(subject=subject).values_list("made_at", flat=True)) > most:
                self._rows.delete()
                minutes = (min(times) + WINDOW - timezone.now()) // timedelta(minutes=1) + 1
                raise ThrottledError(f"Too many attempts. Try again in {minutes} minute{'s' * (minutes != 1)}.")

    def ended(self, right: bool) -> bool:
        if right:
            (self._rows | Attempt.objects.filter(subject=self._own)).delete()
        else:
            Attempt.objects.create(subject=self._own)
        return right


def count(request: HttpRequest, purpose: str, target: str) -> None:
    """For what is limited whether or not it works."""
    Try(request, purpose, target).ended(False)


def forget_all() -> None:
    Attempt.objects.all().delete()


def _subject(*parts: str) -> str:
    return salted_hmac("hypobeam.throttle", ascii(parts), algorithm="sha256").hexdigest()


def _address(request: HttpRequest) -> str:
    """One IPv6 subscriber has a whole /64."""
    text = str(request.META.get("REMOTE_ADDR") or "unknown")
    with contextlib.suppress(ValueError):
        address = ipaddress.IPv6Address(text)
        return str(address.ipv4_mapped or ipaddress.ip_network((address, 64), strict=False))
    return text
