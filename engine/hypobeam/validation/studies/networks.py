"""Surface networks on geothermal fields, a volcano and a fault, against other people's catalogues."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import hypobeam
from hypobeam.survey.catalog import Catalog
from hypobeam.validation import field
from hypobeam.validation.networks import pick_differences, read_reference
from hypobeam.validation.report import Check, Section, table
from hypobeam.validation.scoring import Score, score

_TEXT = """
Five [public sets](field-data.md) as delivered, with default settings and no stated volume or model error.
**They guided the design of the detector and of the errors, so expect worse on a new site.** The references have
errors of their own: 1 to 3 km at Whataroa, while Bárðarbunga's comes from an automatic search in the same velocity
model, and shares our error from that model. The recordings hold more events than the references list.
*Stated* is the median of the events' *Error*, and *miss* the median distance from the reference in 3D.

{table}
"""

_WITHIN = 1.5
_NINETY, _ALL_BUT_A_THOUSANDTH = 6.251, 16.27


class Goal(NamedTuple):
    title: str
    found: int
    plan: float
    """Metres."""
    s_share: float | None = None
    """Of an analyst's S picks. Without one, the picks are not compared."""


GOALS = {
    "muara-laboh": Goal("Muara Laboh", 19, 500, 0.55),
    "kj": Goal("KJ", 5, 600, 0.67),
    "bardarbunga": Goal("Bárðarbunga", 26, 300),
    "whataroa": Goal("Whataroa", 15, 1200),
}


def network(data: Path, name: str) -> tuple[list[object], list[Check]]:
    """A row of the table, and the checks."""
    goal, survey = GOALS[name], hypobeam.read_survey(data / name)
    catalog, reference = hypobeam.run(survey), read_reference(data / name, survey.frame)
    result = score(catalog, reference.times_ns, reference.positions, _WITHIN)
    plan, miss, inside = np.median(result.in_plan), np.median(result.errors), np.mean(result.chi_squared < _NINETY)
    stated = np.median([np.sqrt(event.location.covariance.trace()) for event in result.found if event.location])
    trusted = np.array([event.quality in ("A", "B") for event in result.found])
    wrong = int((trusted & (result.chi_squared > _ALL_BUT_A_THOUSANDTH)).sum())
    found = len(result.found)
    checks = [
        Check("found", f"{goal.found} of {result.n_reference}", str(found), found >= goal.found),
        Check("median difference in plan", f"{goal.plan:,.0f} m", f"{plan:,.0f} m", bool(plan <= goal.plan)),
        Check("inside the 90% ellipsoid", "75% or more", f"{inside:.0%}", bool(inside >= 0.75)),
        Check("stated error over the miss", "at most 3", f"{stated / miss:.1f}", bool(stated <= 3 * miss)),
        Check("grade A or B beyond the 99.9% ellipsoid", "none", str(wrong), not wrong),
        *([] if goal.s_share is None else _picks(data / name, catalog, goal.s_share)),
        *_magnitudes(name, result, reference.magnitudes),
    ]
    grades = "/".join(str(sum(event.quality == grade for event in catalog.located)) for grade in "ABCD")
    depth = np.median(result.offsets[:, 2])
    row = [goal.title, result.n_extra, grades, f"{depth:+,.0f}", f"{miss:,.0f}", f"{stated:,.0f}"]
    return row, [check._replace(claim=f"{goal.title}: {check.claim}") for check in checks]


def _picks(folder: Path, catalog: Catalog, s_goal: float) -> list[Check]:
    p, s = pick_differences(folder, catalog, "P"), pick_differences(folder, catalog, "S")
    p_share, s_share, typical = np.mean(p <= 0.1), np.mean(s <= 0.2), 1e3 * np.median(p[p < 1])
    return [
        Check("the analyst's P picks, within 0.1 s", "70%", f"{p_share:.0%}", bool(p_share >= 0.7)),
        Check("median difference of P picks", "25 ms", f"{typical:.0f} ms", bool(typical <= 25)),
        Check("the analyst's S picks, within 0.2 s", f"{s_goal:.0%}", f"{s_share:.0%}", bool(s_share >= s_goal)),
    ]


def _magnitudes(name: str, result: Score, published: np.ndarray) -> list[Check]:
    sizes = np.array([[event.magnitude for event in result.found], published[result.indices]], dtype=float)
    ours, theirs = sizes[:, np.isfinite(sizes).all(axis=0)]
    if name == "kj":
        bias = np.median(ours - theirs)
        return [Check("median difference of Mw", "within 0.3", f"{bias:+.2f}", bool(abs(bias) <= 0.3))]
    if name == "bardarbunga":
        correlation = np.corrcoef(ours, theirs)[0, 1]
        return [Check("correlation of magnitudes with ML", "0.9", f"{correlation:.2f}", bool(correlation >= 0.9))]
    return []


def hengill(data: Path) -> Check:
    events = [
        event for event in hypobeam.run(hypobeam.read_survey(data / "hengill")).located if event.magnitude is not None
    ]
    snr = max(events, key=lambda event: event.magnitude or 0.0).snr or 0.0
    return Check("Hengill: SNR of the event with the largest magnitude", "10 or more", f"{snr:.0f}", snr >= 10)


def section() -> Section:
    data = field.folder()
    rows, checks = zip(*(network(data, name) for name in GOALS), strict=True)
    header = "Set", "Further events", "Grades A/B/C/D", "Deeper by, median (m)", "Miss (m)", "Stated (m)"
    text = _TEXT.format(table=table(header, rows))
    return Section("Surface networks", text, [*(check for some in checks for check in some), hengill(data)])
