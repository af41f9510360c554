"""The errors that users are meant to see, and their HTTP status. Pages, the API and jobs word them alike."""

import errno

from django.core.exceptions import PermissionDenied, RequestDataTooBig
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from hypobeam.errors import InputError
from hypobeam_web.common.revisions import ConflictError

DISK_FULL = "The server's disk is full. Free some space, then try again."
NO_DATABASE = "The database is not answering. Try again in a moment."


class TooLargeError(InputError):
    """Past a stated limit or quota."""


class ThrottledError(InputError):
    """Too many attempts at a password."""


class UnavailableError(Exception):
    """The workers could not do it, through no fault of the request."""


class TryAgainError(Exception):
    """Something that a job needs is away for now."""


class NoSpaceError(OSError):
    def __init__(self) -> None:
        super().__init__(errno.ENOSPC, DISK_FULL)


def is_disk_full(error: BaseException) -> bool:
    if isinstance(error, OperationalError):
        return "disk is full" in str(error) or "No space left" in str(error)
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def refusal(error: Exception) -> tuple[int, str] | None:
    """Status and message, or None for an error that is the app's own fault."""
    if is_disk_full(error):
        return 507, DISK_FULL
    if isinstance(error, RequestDataTooBig):
        return 413, "The request is too large. Send files as uploads."
    if isinstance(error, OperationalError | InterfaceError):
        return 503, NO_DATABASE
    statuses = (
        (TooLargeError, 413),
        (ThrottledError, 429),
        (InputError, 422),
        (ConflictError, 409),
        (PermissionDenied, 403),
        (UnavailableError, 503),
    )
    return next(
        ((status, str(error) or "This is not allowed.") for kind, status in statuses if isinstance(error, kind)), None
    )


def error_page(request: HttpRequest, status: int, message: str) -> HttpResponse:
    # Without the request, the page cannot ask the database who is logged in.
    return render(
        request if status < 500 else None, "error.html", {"status": status, "message": message}, status=status
    )


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "Not found."}, status=404)
    return render(request, "404.html", status=404)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    return error_page(request, 403, "This form has expired. Go back, reload the page and send it again.")
