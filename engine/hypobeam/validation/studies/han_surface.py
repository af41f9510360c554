"""Han's two crossing lines of vertical geophones, where there is no polarization to use."""

from itertools import product

from hypobeam.synth.published import HAN_SURFACE_SOURCES
from hypobeam.validation.report import Check, Section, table
from hypobeam.validation.trials import run_trials

TRIALS = 5
METHODS = ("traveltime", "semblance", "joint")

_PUBLISHED_ERROR = 32.2
"""Metres, of the one result that the thesis gives in numbers: (30.0, 1.9, 511.6) for a source at (0, 0, 500)."""
_STRIKE_SLIP = (20.0, 90.0, 0.0)


def section() -> Section:
    cases = [(source, snr, None) for source, snr in product(HAN_SURFACE_SOURCES, (3.0, 1.5))]
    results = {
        (source, snr, tensor): run_trials("han-surface", METHODS, range(TRIALS), source=source, snr=snr, tensor=tensor)
        for source, snr, tensor in [*cases, (HAN_SURFACE_SOURCES[1], 10.0, _STRIKE_SLIP)]
    }
    rows = [
        (
            "{:g}, {:g}, {:g}".format(*source),
            "strike-slip" if tensor else "explosion",
            f"{snr:g}",
            *(f"{found[method].median:.1f}" for method in METHODS),
        )
        for (source, snr, tensor), found in results.items()
    ]
    text = f"""
Han (2010, section 3.5): `han-surface`, {TRIALS} trials a row; median errors in metres. The thesis inverts the times of
one line at a time and gives one result in numbers, {_PUBLISHED_ERROR:.0f} m from the first source. The last row is
ours: its polarity flips along both lines, and its SNR is that of an explosion of the same moment.

{table(("Source", "Mechanism", "SNR", *(f"`{method}`" for method in METHODS)), rows)}
"""
    worst = {method: max(found[method].median for found in results.values()) for method in METHODS[:2]}
    checks = [
        Check(f"`{method}`, worst row", f"within {_PUBLISHED_ERROR:.0f} m", f"{error:.1f} m", error <= _PUBLISHED_ERROR)
        for method, error in worst.items()
    ]
    return Section("Han's surface lines", text, checks)
