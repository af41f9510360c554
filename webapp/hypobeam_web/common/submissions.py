"""A refusal shows on the page that asked, with what was typed still there."""

import contextlib
from collections.abc import Iterator

from django import forms
from django.contrib import messages
from django.http import HttpRequest

from hypobeam.errors import InputError
from hypobeam_web.common.revisions import ConflictError


def sentence(error: object) -> str:
    """The engine's messages may start small, and lack a full stop."""
    text = str(error).strip()
    first = text.partition(" ")[0]
    return (text[:1].upper() + text[1:] if first.isalpha() else text) + "." * text[-1:].isalnum()


@contextlib.contextmanager
def refusals_on(form: forms.BaseForm) -> Iterator[None]:
    try:
        yield
    except (InputError, ConflictError) as error:
        form.add_error(None, sentence(error))


@contextlib.contextmanager
def refusals_as_messages(request: HttpRequest) -> Iterator[None]:
    try:
        yield
    except (InputError, ConflictError) as error:
        messages.error(request, sentence(error))


def whole_number(text: str | None, default: int = 0) -> int:
    """From an address or a hidden field."""
    return int(text) if text and text.isascii() and text.isdecimal() and len(text) < 10 else default


def seen_revision(request: HttpRequest) -> int:
    """0, which no row has, where the request names none."""
    return whole_number(request.POST.get("seen"))
