"""A small survey at UTM coordinates, whose events' arrivals follow from straight rays."""

import re

import numpy as np

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.clock import SECOND
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Stage, Well
from hypobeam_ui.viewer.scene import EventColumns, Scene

PAD = np.array([484_000.0, 6_021_000.0, 0.0])
START_NS = 1_700_000_000 * SECOND
VP, VS = 4000.0, 2300.0
HEADS = {"West": PAD + np.array([-300, -250, 0]), "East": PAD + np.array([300, -200, 0])}

SURVEY = Survey(
    name="Test pad",
    receivers=tuple(
        Receiver(name=f"{well[0]}{level}", position=(*head[:2], 1800 + 60 * level), well=well)
        for well, head in HEADS.items()
        for level in range(6)
    ),
    wells=tuple(
        Well(name=well, measured_depths=[0, 2200], path=[head, (*head[:2], 2200)]) for well, head in HEADS.items()
    ),
    stages=tuple(
        Stage(name=name, perforations=((PAD[0] + east, PAD[1], 2000),), start_ns=START_NS + start * SECOND)
        for name, east, start in (("Toe", -100, 90), ("Heel", 100, 210))
    ),
    velocity=LayeredModel(vp=(VP,), vs=(VS,)),
    volume=Volume(
        easting=(PAD[0] - 400, PAD[0] + 400), northing=(PAD[1] - 100, PAD[1] + 300), depth=(1800, 2200), spacing=20
    ),
    synthetic=True,
)


def event(number, *, oriented=True, flags=(), shift=0.0, **fields):
    """Event n is n minutes in; with n it moves east and down, and its magnitude and error (√3·n m) grow."""
    position = PAD + np.array([80 * number - 240 + shift, 100, 1880 + 40 * number])
    offsets = SURVEY.positions - position
    distance, ones = np.linalg.norm(offsets, axis=1), np.ones(len(offsets))
    time_ns = START_NS + 60 * number * SECOND
    arrivals = Arrivals.of(
        len(offsets),
        time_ns,
        **{"p_time": distance / VP, "s_time": distance / VS, "p_sigma": ones / 1000, "s_sigma": ones / 1000},
        **{"p_direction": offsets / distance[:, None], "p_direction_sigma": ones / 50, "p_energy": ones},
        roll_sigma=ones * (0 if oriented else np.nan),
        period=0.01,
    )
    location = Location(
        method="joint",
        position=tuple(position),
        origin_time_ns=time_ns,
        covariance=np.eye(3) * number**2,
        n_receivers=len(offsets),
        flags=flags,
    )
    usual = {"status": "located", "magnitude": number / 2 - 2, "magnitude_type": "Mw", "quality": "ABCD"[number % 4]}
    return Event(event_id=str(number), time_ns=time_ns, location=location, arrivals=arrivals, **usual | fields)


EVENTS = (event(1), event(2), event(3), event(4, flags=("ring",)), event(5, oriented=False))


def scene(events=EVENTS, **fields):
    return Scene(**{"title": "Test pad", "survey": SURVEY, "events": EventColumns.of(events)} | fields)


def graphics_libraries(text):
    """The system's, among the libraries that the text names. Those that a wheel brings along carry a hash."""
    named = re.findall(r"\blib(?:E?GL|OpenGL|OSMesa|X|xcb|wayland|pango|cairo)[\w.-]*?\.so", text)
    return {name for name in named if not re.search(r"-[0-9a-f]{8}\.so", name)}
