"""A run's families of similar events, and its Vp/Vs."""

from typing import Any
from uuid import UUID

import numpy as np
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse

from hypobeam_ui.figures.families import aligned_waveforms, similarity_matrix, wadati_plot
from hypobeam_ui.figures.svg import Svg
from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import whole_number
from hypobeam_web.runs.family_studies import Likeness, Wadati, ask, families_of
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.views.pages import run_page
from hypobeam_web.studies.cache import when_done

_MOST_LISTED = 200


@login_required
def families(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    found, asked = families_of(run), whole_number(request.GET.get("family"))
    chosen = next((one for one in found if one.family == asked), found[0] if found else None)
    shown = {"families": found[:_MOST_LISTED], "count": len(found), "chosen": chosen}
    return run_page(request, run, "runs/families.html", "families", **shown)


@login_required
def likeness(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    family, receiver = whole_number(request.GET.get("family")) or 0, request.GET.get("receiver", "")
    if not run.has_catalog or (receiver and receiver not in run.summary().receivers):
        raise Http404

    def show(result: Any) -> HttpResponse:
        found = Likeness(**result)
        figures = {"Similarity": similarity_matrix(found.similarity, found.families)}
        if found.times is not None and found.waves is not None:
            figures = {
                f"{phase} at {found.receiver}": aligned_waveforms(phase, found.times, waves, found.event_ids)
                for phase, waves in zip("PS", found.waves, strict=True)
            } | figures
        if found.wadati:
            figures["Vp/Vs from these events' delays"] = _drawn(found.wadati, "delay", (480, 394))
        names = run.summary().receivers
        return run_page(
            request, run, "runs/likeness.html", found=found, family=family, figures=figures, receivers=names
        )

    return when_done(request, ask(request, run, "likeness", family=family, receiver=receiver), "Correlating", show)


@login_required
def vp_vs(request: HttpRequest, run_id: UUID) -> HttpResponse:
    return run_page(request, permitted(Run, request.user, pk=run_id), "runs/vp_vs.html", "vp-vs")


@login_required
def wadati(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)

    def show(result: Any) -> HttpResponse:
        found = Wadati(**result)
        return run_page(request, run, "runs/wadati.html", found=found, figure=_drawn(found, "time", (960, 420)))

    return when_done(request, ask(request, run, "vp-vs"), "Fitting the picks", show)


def _drawn(found: Wadati, what: str, size: tuple[int, int]) -> Svg:
    plot = wadati_plot(found.p, found.s, np.array(found.kept), found.vp_vs, found.modelled, what, size)
    return plot.svg(f"S less P against P {what}s")
