"""Serves the manual, and says which part of it describes each page. It holds nothing private, so it needs no login."""

from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from hypobeam_ui import manual
from hypobeam_ui.terms import TERMS

PARTS = {
    "accounts": "teams#accounts",
    "archive": "teams#moving-a-project",
    "monitoring": "monitoring",
    "projects": "workspace",
    "projects:list": "first-project",
    "projects:new": "first-project",
    "projects:detail": "first-project",
    "projects:files": "workspace#files",
    "projects:file": "tables",
    "projects:site": "workspace#site",
    "projects:part": "workspace#site",
    "projects:new-part": "workspace#site",
    "projects:frame": "formats#frames-and-north",
    "projects:volume": "formats#surveytoml",
    "projects:shots": "calibration#shots",
    "projects:stages": "stages#inputs",
    "projects:treatment": "stages#inputs",
    "projects:formations": "workspace#site",
    "projects:zones": "zones",
    "projects:differential_times": "relocation#hypodds-files",
    "projects:recordings": "workspace#recordings",
    "projects:mapping": "waveform-formats#from-traces-to-receivers",
    "projects:receivers": "workspace#receiver-check",
    "projects:calibration": "calibration",
    "projects:planning": "planning",
    "projects:sensitivity": "planning#the-monte-carlo-study",
    "projects:propose": "planning",
    "projects:settings": "formats#settings",
    "reports": "reports",
    "runs": "workspace#runs",
    "runs:detail": "catalogue",
    "runs:new": "formats#settings",
    "runs:log": "formats#settings",
    "runs:event": "review",
    "runs:new-event": "review#a-missed-event",
    "runs:receivers": "calibration",
    "runs:stages": "stages",
    "runs:stage": "stages#what-is-measured",
    "runs:zones": "zones",
    "runs:mechanisms": "mechanisms",
    "runs:families": "relocation#families",
    "runs:vp-vs": "relocation#vpvs",
    "status": "deployment#the-queue-and-what-happens-when-things-break",
    "teams": "teams",
    "teams:audit": "teams#audit-trail",
    "viewer": "viewer",
}
"""By the name of a route, or else of its namespace."""
_MOST_HITS = 40


def part_for(request: HttpRequest) -> str:
    """The address of the part that describes the page asked for, or else of the manual's first page."""
    match = request.resolver_match
    return manual.PREFIX + ((PARTS.get(match.view_name) or PARTS.get(match.namespace, "")) if match else "")


@require_safe
def terms(request: HttpRequest) -> JsonResponse:
    return JsonResponse({name: term._asdict() for name, term in TERMS.items()})


@require_safe
def show(request: HttpRequest, name: str = "") -> HttpResponseBase:
    if (source := manual.sources().get(name)) is None:
        raise Http404
    if source.suffix != ".md":
        kind = "image/png" if source.suffix == ".png" else "text/plain; charset=utf-8"
        return FileResponse(source.open("rb"), content_type=kind)
    query = request.GET.get("q", "").strip()[:200]
    hits = manual.search(query)[:_MOST_HITS]
    shown = None if query else manual.page(name)
    return render(request, "manual.html", {"pages": manual.pages(), "shown": shown, "query": query, "hits": hits})
