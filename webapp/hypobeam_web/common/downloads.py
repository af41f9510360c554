"""Responses that the browser saves as files."""

import re

from django.http import HttpResponse
from django.utils.http import content_disposition_header


def attachment(content: str | bytes, name: str, content_type: str) -> HttpResponse:
    """`name` may hold any text of a user's."""
    plain = re.sub(r"[^\w.,()+ -]+", "_", name).strip(". ")[-150:]
    disposition = content_disposition_header(True, plain) or "attachment"
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})
