"""The company's name and logo."""

import io
from typing import Any

from django.db import transaction

from hypobeam.errors import InputError
from hypobeam_web.projects.models import Project, record
from hypobeam_web.reports.models import Letterhead

MOST_BYTES, MOST_PIXELS = 5_000_000, 40_000_000
_STORED_SIZE = (1200, 400)


def read_logo(file: Any) -> bytes:
    return read_picture(file, file.name, file.size, _STORED_SIZE)


def read_picture(file: Any, name: str, size: int, largest: tuple[int, int]) -> bytes:
    """Drawn again as a plain PNG, so that nothing else in the upload reaches a client."""
    from PIL import Image, ImageOps

    if size > MOST_BYTES:
        raise InputError(f"{name} is larger than {MOST_BYTES // 10**6} MB. Send a smaller picture.")
    made = io.BytesIO()
    try:
        with Image.open(file, formats=("PNG", "JPEG", "WEBP", "GIF")) as image:
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            picture = ImageOps.exif_transpose(image).convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(f"{name} has over {MOST_PIXELS // 10**6} million pixels. Send a smaller one.") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(f"{name} is not a whole PNG, JPEG, WebP or GIF picture. Save it as PNG.") from None
    picture.thumbnail(largest)
    picture.info.clear()
    picture.save(made, "PNG")
    return made.getvalue()


def change(project: Project, user: Any, seen: int | None, **fields: Any) -> Letterhead:
    """Published versions keep the letterhead that they had."""
    with transaction.atomic():
        project.lock()
        letterhead, _ = Letterhead.objects.get_or_create(project=project)
        for name, value in fields.items():
            setattr(letterhead, name, value)
        letterhead.save_revision(seen, list(fields))
        record(project, user, "report.letterhead", "Changed the letterhead of reports")
    return letterhead
