"""Ordinary tables and logs that release 0.2.0 misread or refused, each with its right answer."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.preview import read_file
from hypobeam.io.survey.file import read_survey
from hypobeam.survey.clock import format_time

CASES = Path(__file__).parent / "cases"


def depths(survey):
    return survey.positions[:, 2]


def well_end(survey):
    return survey.wells[0].path[-1]


def p_times(survey):
    return [event.arrivals.p_time for event in survey.picks]


def shot_times(survey):
    return [format_time(shot.time_ns)[:21] for shot in survey.shots]


def layers(survey):
    return [survey.velocity.depth, survey.velocity.vp]


TENTHS = np.linspace(0.1, 0.17, 8)
READ = {
    "las-tvd-index-with-well": (
        lambda s: np.round([s.velocity.depth[0], 2 * s.velocity.depth[-1] - s.velocity.depth[-2]]),
        [1000, 1750],
    ),
    "picks-event-id-case": (p_times, [[*TENTHS[:5], np.nan, np.nan, np.nan]]),
    "picks-minus-one-refused": (p_times, [np.where(np.arange(8) == 2, np.nan, TENTHS)]),
    "receivers-burial-ignored": (depths, [300, 440, 290]),
    "receivers-depth-msl": (depths, [2000, 2030, 2060]),
    "receivers-nad27": (lambda s: s.positions[0, :2].round(1), [670220.0, 3530577.5]),
    "receivers-unit-column": (depths, [1828.8, 1844.04]),
    "refused-las-asterisks": (lambda s: s.velocity.vp, 4000),
    "refused-las3-comma": (lambda s: np.round([s.velocity.vp[0], s.velocity.vs[-1]]), [4000, 2326]),
    "refused-lat-n-lon-e": (lambda s: s.frame.to_geographic(*s.positions[0, :2]), [54.3, 17.2]),
    "refused-picks-net-sta": (p_times, [TENTHS, TENTHS]),
    "stages-perforations-dropped": (
        lambda s: [s.wells[0].nearest(at) for at in s.stages[0].perforations],
        [3300, 3350],
    ),
    "time-millisecond-column": (p_times, [TENTHS]),
    "time-zone-in-header": (lambda s: s.shots[0].time_ns - 1709632800 * 10**9, 2e8),
    "refused-xlsx-midnight": (lambda s: 1709683200 * 10**9 in [shot.time_ns for shot in s.shots], True),
    "velocity-elevation-flipped": (layers, [(0, 600, 1500, 2300), (2500, 3500, 4200, 5000)]),
    "velocity-thomsen-short-names": (lambda s: [s.velocity.delta, s.velocity.gamma], [(0.05, 0.1), (0.1, 0.2)]),
    "well-last-row-as-footer": (lambda s: s.wells[0].measured_depths[-1], 2800),
    "well-md-unrecognised": (lambda s: s.positions[0], [478086.38, 7236000, 909.91]),
    "well-north-in-title": (lambda s: well_end(s)[1].round(1), 6020028.1),
    "well-offsets-not-from-zero": (well_end, [478728.2, 7236015, 1740.49]),
    "well-tvdss-negative-down": (lambda s: [well_end(s)[2], depths(s)[0]], [1660.49, 909.91]),
}
NOTED = {
    "las-long-gap": r"has a gap from depth 1\d+ to 2\d+ m, 1,2\d\d m in all",
    "receivers-columns-ignored": "columns that were not used: Azimuth, Polarity, Status",
    "toml-code-page": "survey.toml is not UTF-8",
    "volume-beyond-velocity-grid": "reaches beyond the velocity grid .*depth 1700 to 2400 m",
}
ASKED = {
    "receivers-km-two-decimals": ("receivers", depths, [-1250, -1310, -980]),
    "time-serial-in-csv": ("shots", shot_times, ["2024-03-05T10:00:05.0"]),
    "time-year-first-two-digits": ("shots", shot_times, ["2024-03-05T10:00:05.0", "2024-03-06T10:00:05.0"]),
    "velocity-km-depths": ("velocity", lambda s: s.velocity.depth, [0, 2000, 12000]),
    "well-feet-without-unit": ("wells", lambda s: s.wells[0].measured_depths[-1:], [4876.8]),
}


@pytest.mark.parametrize("case", READ)
def test_it_is_read(case):
    measure, right = READ[case]
    np.testing.assert_allclose(measure(read_survey(CASES / case)), right, atol=1e-6, rtol=1e-9)


@pytest.mark.parametrize("case", NOTED)
def test_it_is_noted(case):
    assert re.search(NOTED[case], "\n".join(read_survey(CASES / case).notes))


def advice(error):
    """The options that a question proposes."""
    found = re.findall(r'as in (\w+ = (?:\{.*?\}|".*?"))', str(error).replace('"dmy" or "ymd"', '"ymd"'))
    return tomllib.loads("\n".join(found))


@pytest.mark.parametrize("case", ASKED)
def test_it_is_asked_and_the_advice_gives_the_right_answer(tmp_path, case):
    key, measure, right = ASKED[case]
    with pytest.raises(InputError) as asked:
        read_survey(CASES / case)
    path = shutil.copytree(CASES / case, tmp_path / case) / "survey.toml"
    settings = tomllib.loads(path.read_text())
    settings[key] = {"file": settings[key]} if isinstance(settings[key], str) else settings[key]
    (settings[key][0] if key == "wells" else settings[key]).update(advice(asked.value))
    path.write_text(tomli_w.dumps(settings))
    assert list(measure(read_survey(path))) == pytest.approx(right)


def test_an_agencys_depths_are_asked_about():
    path = CASES / "catalog-km-depths/catalog.csv"
    with pytest.raises(InputError) as asked:
        read_file(path, "catalog", Context())
    events = read_file(path, "catalog", Context(), advice(asked.value)).events
    assert [event.location.position[2] for event in events] == [3250, 2800]
