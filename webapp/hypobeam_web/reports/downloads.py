"""The files of a frozen report as responses, and the formats that a catalogue can be had in."""

from dataclasses import dataclass

from django.http import Http404, HttpResponse

from hypobeam.errors import InputError
from hypobeam.survey.frame import Frame
from hypobeam_web.common.downloads import attachment
from hypobeam_web.reports.frozen import Frozen

# A figure may have come in a project archive, so it must not be able to run anything if it is opened on its own.
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"
_PICTURES = {"svg": "image/svg+xml", "png": "image/png"}
_DOCUMENTS = {"pdf": "application/pdf", "txt": "text/plain; charset=utf-8"}


@dataclass(frozen=True)
class Offer:
    format: str
    title: str
    suffix: str
    objection: str | None
    """Why the catalogue cannot be had in this format."""


def offers(frame: Frame) -> list[Offer]:
    from hypobeam.io import exports

    formats = exports.FORMATS.items()
    return [Offer(name, each.title, each.suffix, exports.why_unsuited(frame, name)) for name, each in formats]


def is_export(name: str) -> bool:
    stem, dot, suffix = name.partition(".")
    if stem not in ("catalog", "catalog-ft"):
        return False
    from hypobeam.io.exports import FORMATS

    return any(each.suffix == dot + suffix for each in FORMATS.values())


def download(frozen: Frozen, name: str) -> HttpResponse:
    stem, _, suffix = name.partition(".")
    if suffix in _PICTURES:
        policy = {"Content-Security-Policy": _PICTURE_POLICY}
        return HttpResponse(frozen.public_file(name), content_type=_PICTURES[suffix], headers=policy)
    heading = frozen.document.heading
    title = f"{heading.title[:100]} ({f'version {heading.version}' if heading.version else 'draft'})"
    if suffix in _DOCUMENTS:
        return attachment(frozen.public_file(name), f"{title}.pdf" if suffix == "pdf" else name, _DOCUMENTS[suffix])
    from hypobeam.io.exports import FORMATS, deliverables

    if name == "stages.csv":
        content = deliverables.stages_csv(frozen.stage_rows(), heading.unit)
        return attachment(content, f"{title} stages.csv", FORMATS["csv"].media_type)
    offer = next((offer for offer in offers(frozen.setting.catalog.frame) if offer.suffix == f".{suffix}"), None)
    if stem not in ("catalog", "catalog-ft") or offer is None:
        raise Http404
    if offer.objection:
        raise InputError(offer.objection)
    content = frozen.export(offer.format, stem.partition("-")[2] or None)
    return attachment(content, f"{title}{offer.suffix}", FORMATS[offer.format].media_type)
