"""Source mechanisms: those of a run together, and one event's with its first motions."""

from collections.abc import Sequence
from typing import Any, get_args
from uuid import UUID

import numpy as np
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse

from hypobeam.io.polarities import NAMES
from hypobeam.survey.catalog import Event
from hypobeam.survey.columns import COLUMNS
from hypobeam_ui.columns import fact
from hypobeam_ui.figures import mechanisms as figures
from hypobeam_ui.figures.cloud import CloudFigures
from hypobeam_web.common.access import permitted
from hypobeam_web.runs.event_arrays import read_columns
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.pick_edits import Reading, readings
from hypobeam_web.runs.views.catalog import Selection
from hypobeam_web.runs.views.pages import run_page, scenery_of

_READ = (
    "strike",
    "dip",
    "rake",
    "iso",
    "clvd",
    "source_type",
    "mechanism_error",
    "mechanism_quality",
    "mechanism_remark",
)
_FACTS = {
    "Strike, dip, rake": ("{} / {} / {}", "strike dip rake"),
    "The other plane": ("{} / {} / {}", "strike_2 dip_2 rake_2"),
    "Error (90%)": ("{}, grade {}", "mechanism_error mechanism_quality"),
    "P axis": ("trend {}, plunge {}", "p_trend p_plunge"),
    "T axis": ("trend {}, plunge {}", "t_trend t_plunge"),
    "Source type": ("{}; slip leaves the plane by {} ± {}", "source_type opening opening_error"),
    "Isotropic": ("{} ± {}", "iso iso_error"),
    "CLVD": ("{} ± {}", "clvd clvd_error"),
    "Double couple": ("{} ± {}", "dc dc_error"),
    "Its family": ("{} / {} / {}, within {}", "family_strike family_dip family_rake family_mechanism_error"),
    "Source radius": ("{}", "source_radius"),
    "Stress drop": ("{}", "stress_drop"),
}


@login_required
def run_mechanisms(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    selection, size = Selection.of(request, run), (400, 330)
    events, context = read_columns(selection.rows, quantities=_READ), dict[str, Any]()
    if "strike" in events.quantities:
        plots, captions = {}, []
        if len(figures.resolved_rows(events)):
            cloud = CloudFigures(events, scenery_of(run), run.project.unit, one_scale=bool(events.magnitude_type))
            context["map"] = figures.ball_map(cloud, (1100, 480)).svg("Map of the mechanisms")
            plots = {"Strikes": figures.strike_rose(events, size), "P and T axes": figures.stress_axes(events, size)}
            captions.append(figures.PLANES_CAPTION)
        if figures.has_types(events):
            plots["Source types"] = figures.source_types(events, size)
            captions.append(figures.TYPES_CAPTION)
        context |= {
            "findings": figures.findings(events),
            "figures": {title: plot.svg(title) for title, plot in plots.items()},
            "captions": captions,
            "map_caption": figures.MAP_CAPTION,
        }
    return run_page(request, run, "runs/mechanisms.html", "mechanisms", selection=selection, **context)


def mechanism_card(event: Event, names: Sequence[str], unit: str) -> dict[str, Any] | None:
    """What an event's page shows of its mechanism, or of why it has none."""
    if not (remark := event.quantities.get("mechanism_remark")):
        return None
    facts = [
        (title, text.format(*(fact(COLUMNS[name], event.quantities[name], unit) for name in columns.split())))
        for title, (text, columns) in _FACTS.items()
        if event.quantities.keys() >= set(columns.split())
    ]
    card: dict[str, Any] = {"remark": remark, "facts": facts}
    if (mechanism := event.mechanism) is None or event.arrivals is None:
        return card
    signs, chances = mechanism.radiation.first_motions(None)
    given, (azimuths, angles) = readings(event.arrivals), mechanism.radiation.take_off[0].tolist()
    motions = [
        {
            "row": row,
            "name": names[row],
            "azimuth": azimuths[row],
            "take_off": angles[row],
            "measured": f"{NAMES[signs[row]]}, {chances[row]:.0%}" if signs[row] else "–",
            "reading": given[row],
        }
        for row in np.flatnonzero(np.isfinite(event.arrivals.p_time) | (signs != 0)).tolist()
    ]
    ball = figures.beach_ball(mechanism, event.arrivals.p_polarity, names, (400, 360))
    return card | {"ball": ball.svg("Beach ball with first motions"), "motions": motions, "choices": get_args(Reading)}
