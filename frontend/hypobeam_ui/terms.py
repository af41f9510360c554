"""What the words on pages mean, for the popups that explain them, the viewer and reports."""

from typing import NamedTuple

from hypobeam.survey.columns import COLUMNS


class Term(NamedTuple):
    title: str
    text: str
    manual: str = ""
    """The page and heading of the manual that say more."""


FLAGS = {
    "edge": ("On the edge", "It lies on the edge of the search volume, so the source may be outside it."),
    "ring": ("Ring", "Distance and depth are known but not the azimuth: it may be anywhere on a ring around the well."),
    "two-peaks": ("Two peaks", "A second place fits the data about as well as this one."),
    "head-waves": ("Head waves", "The picks fit head waves from another place better. Locate it with joint."),
    "s-only": ("S only", "No P was seen, so the location rests on the S wave alone."),
    "faint": ("Faint", "It is barely above the detection threshold, and may be a chance alignment of noise."),
}
"""The title and the meaning of each flag."""

_GRADES = {
    "A": "A clear event that fits its picks. Its 90% error is under 4% of its distance from the receivers.",
    "B": "A real event that fits its picks. Its 90% error is under 12% of its distance from the receivers.",
    "C": "Weaker, picked on few receivers, fitted less well, or with a 90% error of up to 75% of its distance.",
    "D": "Flagged, close to the detection threshold, or hardly located. Look at its traces before you use it.",
}
_LONGER = {
    "error": (
        "The standard error of the position: the root of the summed variances of easting, northing and depth. "
        "It includes the error of the velocity model.",
        "trust#errors",
    ),
    "relative_error": (
        "The standard error against neighbouring events, without the shift that a wrong model gives them all.",
        "trust#errors",
    ),
    "quality": (
        "From A, the best, to D. A and B mean that the event is real, fits its picks and has a small error. "
        "A flagged event gets D.",
        "trust#grades",
    ),
    "flags": ("Reasons to doubt a location. Point at a flag to see what it means.", "trust#flags"),
    "snr": ("The signal-to-noise ratio of P: the median over the receivers that picked it.", "trust#grades"),
    "easting": ("East in the project's map frame.", "formats#frames-and-north"),
    "northing": ("North in the project's map frame.", "formats#frames-and-north"),
    "depth": ("Below depth 0, whose elevation is set with the project's map frame.", "formats#conventions"),
    "rms_residual": ("The root mean square of picked minus predicted arrival times.", ""),
    "status": (
        "Located: it has a position. Rejected: ruled out by the run or by an analyst. Shot: one of the known shots.",
        "trust",
    ),
    "magnitude": (
        "Mw or ML where the sensors' response is known. Otherwise it is relative, and compares only this run's events.",
        "magnitudes",
    ),
}

TERMS = {
    **{
        name: Term(each.title, *_LONGER.get(name, (each.meaning,))) for name, each in COLUMNS.items() if not each.detail
    },
    **{f"grade-{grade}": Term(f"Grade {grade}", text, "trust#grades") for grade, text in _GRADES.items()},
    **{f"flag-{flag}": Term(*words, "trust#flags") for flag, words in FLAGS.items()},
    "sigma": Term("±", "One standard error along this axis.", "trust#errors"),
    "ellipsoid": Term("90% ellipsoid", "The region that holds the source with 90% probability.", "trust#errors"),
    "discounted": Term(
        "Discounted pick",
        "It misses its predicted time by more than three standard errors, so the fit gave it little weight.",
        "review#picks",
    ),
    "fidelity": Term(
        "Fidelity",
        "A channel's noise level as a percentage of its receiver's strongest. A low one is dead or badly coupled.",
        "calibration#fidelity",
    ),
}
"""By the name of a catalogue's column, or as grade-A and flag-ring."""
