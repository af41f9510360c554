"""The limits that bear on a report's conclusions, in a client's words."""

import re

import numpy as np

from hypobeam_ui.report.material import Material
from hypobeam_ui.wording import counted

_PLAIN = {
    "wrong side of the well": "The sensors' polarity could not be confirmed. Events may be mirrored about the array.",
    "suggest that Vp|no times were calibrated": "The recordings do not fit the velocity model well. The events may be "
    "shifted together, above all in depth, so growth and shares by formation are less sure than lengths.",
    "came back more than|azimuth uncertain": "Shots at known places came out well away from them. The events may be "
    "as far off, and their azimuths turned.",
    "left out of the calibration|No arrivals fit the place": "Not every shot could be used to calibrate the array.",
    "band is a guess": "The recordings are noisy or hold few events, so small events may have been missed.",
    "polarization does not fit": "The directions in which waves arrived were unreliable, so positions rest more on "
    "arrival times and are less sure.",
    r"fidelity test|Check the wiring|ms (late|early)|dead": "Some receivers were faulty, so events near them are "
    "less well located, and small ones may have been missed.",
    "orientation from the shots is used|calibration corrects this|polarity seems to be reversed": "",
}
"""What each warning means for the reader, by words in it. A fault that was corrected means nothing."""


def limits(material: Material) -> list[str]:
    """A warning that is not known here stands as it is, since it might matter."""
    found = [
        next((text for words, text in _PLAIN.items() if re.search(words, warning)), material.unit.restated(warning))
        for warning in material.catalog.warnings
    ]
    if material.origin.unfinished:
        found.insert(0, "Monitoring was still going on when this report was made. Later events are not in it.")
    if len(material.events):
        found += _of_locations(material) + _of_stages(material)
    return list(dict.fromkeys(filter(None, found)))


def _of_locations(material: Material) -> list[str]:
    if material.origin.imported:
        unknown = " They came without errors, so no range allows for them." * bool(np.isnan(material.errors).all())
        return [f"The events were located by other software, and are shown as they were delivered.{unknown}"]
    if np.isfinite(material.origin.shot_misses).any():
        return []
    return ["No shot at a known place has checked the positions. All events could be shifted together."]


def _of_stages(material: Material) -> list[str]:
    if not material.is_staged:
        return []
    stages, found = material.job.active, []
    if 0 < (count := sum(stage.log is None for stage in stages)) < len(stages):
        found.append(f"There are no pump data for {count} of the {counted(len(stages), 'stage')}.")
    if not material.job.site.formations:
        found.append("No formation tops were given, so this report cannot say whether the fractures stayed in zone.")
    lopsided = [(each.label, each.wings) for each in stages if each.wings]
    doubtful = [
        label
        for label, wings in lopsided
        if wings.asymmetry.low * wings.asymmetry.high > 0
        if not (fair := wings.heard_asymmetry)
        or min(each * wings.asymmetry.value for each in (fair.low, fair.high)) <= 0
    ]
    if doubtful:
        found.append(
            f"One wing looks longer than the other in stage{'s' * (len(doubtful) > 1)} {', '.join(doubtful)}, but "
            "the events that are large enough to be heard on both sides do not confirm it. The short wing may only be "
            "further from the array."
        )
    return found
