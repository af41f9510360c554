"""Words that explain themselves where they stand: ``{% load terms %}``.

``{% term "error" %}`` for a heading, ``{{ row.quality|grade }}`` and ``{{ row.flags|flags }}`` for values. A link, or
anything that a script makes, needs only the attribute ``data-term="error"``.
"""

from django import template
from django.utils.html import format_html, format_html_join

from hypobeam_ui.manual import PREFIX
from hypobeam_ui.terms import TERMS
from hypobeam_ui.wording import UNKNOWN
from hypobeam_web.common.manual import part_for

register = template.Library()


@register.simple_tag
def term(name: str, text: str = "") -> str:
    """`text`, or else the term's title. Imported catalogues bring grades and flags of their own, which stay plain."""
    if name not in TERMS:
        return text or name
    return format_html('<span tabindex="0" data-term="{}">{}</span>', name, text or TERMS[name].title)


@register.filter
def grade(quality: str | None) -> str:
    return term(f"grade-{quality}", quality) if quality else UNKNOWN


@register.filter
def flags(names: str | None) -> str:
    """From names that are separated by spaces."""
    return format_html_join(" ", "{}", ([term(f"flag-{name}", name)] for name in (names or "").split()))


@register.simple_tag(takes_context=True)
def manual(context: template.Context, part: str = "") -> str:
    """The address of a part of the manual, such as "trust#flags"; by default, of the one about this page."""
    request = context.get("request")
    return part_for(request) if request and not part else PREFIX + part
