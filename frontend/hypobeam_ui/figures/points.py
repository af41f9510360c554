"""A catalogue's events and their site in the binary form that static/hypobeam/catalog/events.js reads."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hypobeam.analysis.formations import tops_at
from hypobeam.analysis.results import PLAN_90
from hypobeam.survey.clock import SECOND
from hypobeam.survey.columns import AXES
from hypobeam.survey.stage_names import stage_labels
from hypobeam.survey.survey import Survey
from hypobeam.survey.wells import Stage
from hypobeam_ui.figures.looks import SHAPES, SYMBOLS, colour, stage_colours
from hypobeam_ui.figures.site import Scenery, as_points
from hypobeam_ui.figures.svg import hex_colour, palette
from hypobeam_ui.wording import Unit, magnitude_name

_CODES = {"status": ("located", "rejected", "shot"), "review": ("", "accepted", "rejected"), "quality": ("", *"ABCD")}
"""Texts travel as their places in these lists."""
_RAMPS = {"time": "viridis", "depth": "cividis_r", "magnitude": "plasma_r", "error": "plasma"}


def packed(
    column: Callable[[str], NDArray[Any]],
    stage: NDArray[np.intp],
    stages: Sequence[Stage],
    site: Survey,
    unit: str,
    revision: int,
) -> bytes:
    """The length of a JSON header as four bytes, the header, and the arrays that it lists, all little-endian.

    Lengths are in `unit`, and times are seconds since 1970. `column` gives one of the catalogue's columns by name.
    """
    per_metre = Unit(unit).per_metre
    # The widest first, so that each starts on a multiple of its size.
    arrays = {name: (column(name) * per_metre).astype("<f8") for name in AXES}
    arrays["time"] = (column("time_ns") / SECOND).astype("<f8")
    arrays["error"] = (column("error") * per_metre).astype("<f4")
    arrays |= {name: column(name).astype("<f4") for name in ("magnitude", "family")}
    arrays |= {name: column(name).astype("<i4") for name in ("number", "revision")} | {"stage": stage.astype("<i4")}
    for name, texts in _CODES.items():
        arrays[name] = np.select([column(name) == text for text in texts], list(range(len(texts)))).astype("u1")
    arrays["flagged"] = column("flags").astype(bool).astype("u1")
    scales = set(column("magnitude_type")[np.isfinite(arrays["magnitude"])])
    header = {
        "stamp": revision,
        "count": len(stage),
        "arrays": [(name, values.dtype.name) for name, values in arrays.items()],
        "codes": _CODES,
        "unit": unit,
        "perMetre": per_metre,
        "sigmas": PLAN_90,
        "magnitudeName": magnitude_name(min(scales) if len(scales) == 1 else None),
        "oneScale": len(scales) == 1,
        "ramps": {name: [hex_colour(each) for each in palette(ramp)[::4]] for name, ramp in _RAMPS.items()},
        "groups": stage_colours(9),
        "stages": [
            {"name": label, "colour": hue, "times": [time and time / SECOND for time in (each.start_ns, each.end_ns)]}
            for each, label, hue in zip(stages, stage_labels(stages), stage_colours(len(stages)), strict=True)
        ],
        **_scenery(site, per_metre),
    }
    text = json.dumps(header).encode()
    text += b" " * (-(len(text) + 4) % 8)
    return b"".join([len(text).to_bytes(4, "little"), text, *(values.tobytes() for values in arrays.values())])


def _scenery(site: Survey, per_metre: float) -> dict[str, Any]:
    def places(points: ArrayLike) -> Any:
        return np.round(as_points(points) * per_metre, 2).tolist()

    marks: dict[str, Any] = {
        "perforation": Scenery.of(site).perforations,
        "receiver": [each.position for each in site.receivers if each.enabled],
        "shot": [each.position for each in site.shots],
    }
    return {
        "wells": [{"name": well.name, "colour": colour("well"), "path": places(well.path)} for well in site.wells],
        "tops": [{"name": top.name, "depth": top.depth * per_metre} for top in tops_at(site.formations)],
        "marks": [
            {"name": name, "shape": SHAPES[SYMBOLS[name]], "colour": colour(name), "at": places(at)}
            for name, at in marks.items()
            if len(at)
        ],
    }
