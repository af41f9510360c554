import subprocess
import sys
from importlib.util import find_spec
from typing import get_args

import pytest

from hypobeam.locate.methods import METHODS, why_unsuited
from hypobeam.survey.calibration import Calibration, Orientation
from hypobeam.survey.settings import MethodName
from hypobeam.survey.survey import PickedEvent
from hypobeam.survey.wells import Shot
from tests.engine.locate.straight_rays import ONE_WELL, THREE_WELLS, arrivals_at, survey_of

FROM_TIMES = {"joint", "traveltime", "four-receiver"}
WITHOUT_DIRECTIONS = FROM_TIMES | {"semblance"}
FOR_MANY_WELLS = set(METHODS) - {"hodogram-2d"}


def suited(survey, layout=None):
    layouts = None if layout is None else (layout,) * len(survey.receivers)
    return {method for method in METHODS if why_unsuited(method, survey, layouts) is None}


def test_every_method_of_the_settings_has_a_module():
    assert set(METHODS) == set(get_args(MethodName))
    assert all(find_spec(f"hypobeam.locate.{method.module}") for method in METHODS.values())


def test_the_table_loads_without_the_compiler():
    code = "import sys, hypobeam.locate.methods; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_shape_of_the_array_decides():
    assert suited(survey_of(THREE_WELLS), "ENZ") == suited(survey_of(THREE_WELLS)) == FOR_MANY_WELLS
    assert suited(survey_of(ONE_WELL), "ENZ") == set(METHODS) - {"traveltime", "four-receiver"}
    assert suited(survey_of(ONE_WELL), "12Z") == {"joint"}
    message = why_unsuited("hodogram-2d", survey_of(THREE_WELLS))
    assert "one vertical well" in message
    assert "hodogram-3d" in message


def test_receivers_that_are_off_or_silent_do_not_count():
    survey = survey_of(THREE_WELLS)
    assert why_unsuited("hodogram-2d", survey, ("ENZ",) * 10 + ("",) * 20) is None
    receivers = tuple(one.replace(enabled=index < 3) for index, one in enumerate(survey.receivers))
    assert "4 or more" in why_unsuited("four-receiver", survey.replace(receivers=receivers))


def test_picks_and_verticals_give_no_directions():
    picked = (PickedEvent(event_id="1", arrivals=arrivals_at(THREE_WELLS)),)
    assert suited(survey_of(THREE_WELLS, picks=picked)) == FROM_TIMES
    assert suited(survey_of(THREE_WELLS), "Z") == WITHOUT_DIRECTIONS


@pytest.mark.parametrize("relative", [False, True])
def test_tools_need_an_azimuth_shots_or_a_calibration(relative):
    survey = survey_of(THREE_WELLS)
    assert suited(survey, "12Z") == WITHOUT_DIRECTIONS
    assert suited(survey.replace(shots=(Shot(name="1", position=(0, 0, 0), time_ns=0),)), "12Z") == FOR_MANY_WELLS
    axes = ((0, 1, 0), (1, 0, 0), (0, 0, -1))
    found = [Orientation(receiver=f"R{n}", channel_axes=axes, h1_azimuth=0, sigma=1, n_sources=1) for n in range(30)]
    calibrated = survey.replace(calibration=Calibration(orientations=found, relative=relative))
    assert suited(calibrated, "12Z") == (WITHOUT_DIRECTIONS if relative else FOR_MANY_WELLS)


def test_an_unknown_method_is_answered_with_the_known_ones():
    assert "four-receiver" in why_unsuited("guess", survey_of(ONE_WELL))
