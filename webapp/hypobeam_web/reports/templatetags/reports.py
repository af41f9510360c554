from collections.abc import Iterator, Sequence
from typing import Any

from django import template

from hypobeam_ui.report.document import Column, Row
from hypobeam_web.reports.downloads import Offer, offers
from hypobeam_web.runs.models import Run

register = template.Library()


@register.simple_tag
def export_offers(run: Run) -> list[Offer]:
    return offers(run.summary().frame)


@register.filter
def under(row: Row, columns: Sequence[Column]) -> Iterator[tuple[Column, str]]:
    return zip(columns, row, strict=False)


@register.filter
def named(items: Any, key: str | int) -> Any:
    return items[key]
