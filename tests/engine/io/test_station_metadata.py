"""Channels find their metadata by instrument, code and date."""

from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Network, Response, Station

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.recognise import recognise
from hypobeam.io.survey.file import read_survey, write_survey
from hypobeam.io.waveforms import open_recording
from hypobeam.io.waveforms.stream import with_recording
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import channel_axis
from tests.engine.io.reading import VELOCITY, read
from tests.engine.io.writers import START, make_stream, noted, read_all, samples_of, write_mseed, write_sac

SEED = Path(obspy.__file__).parent / "io/xseed/tests/data"
CRS = "+proj=tmerc +lat_0=54 +lon_0=-117 +k=1 +datum=WGS84 +units=m"
YEAR = 365 * 86400
TURNED = {"1": (30, 0), "2": (120, 0), "Z": (0, -90)}
GROUND = samples_of(make_stream(names=["R1"]))[0] / 1e9
"""Velocity to the east, to the north and downwards."""


def channels(instrument="DP", directions=TURNED, gain=1e9, since=-YEAR, until=None, depth=100, unit="M/S", at=""):
    dates = {"start_date": START + since, "end_date": None if until is None else START + until}
    gains = np.broadcast_to(gain, len(directions)).tolist()
    return [
        Channel(instrument + code, at, 54, -117, -depth, depth, *angles, sample_rate=1000, response=response, **dates)
        for (code, angles), value in zip(directions.items(), gains, strict=True)
        for response in [Response(instrument_sensitivity=InstrumentSensitivity(value, 100, unit, "COUNTS"))]
    ]


def recorded(instrument="DP", directions=TURNED, gain=1e9, after=0.0):
    stream = make_stream(names=["R1"], after=after)
    gains = np.broadcast_to(gain, (3, 1000))
    for trace, (code, angles), value in zip(stream, directions.items(), gains, strict=True):
        trace.stats.channel, trace.data = instrument + code, (value * (channel_axis(*angles) @ GROUND)).astype("f4")
    return stream


def inventory(described):
    return Inventory([Network("XX", [Station("R1", 54, -117, 0, described)])])


def survey_with(folder, described, stream, settings="", form="STATIONXML", sections=""):
    inventory(described).write(str(folder / "stations"), form)
    if stream:
        write_mseed(stream, folder / "data/a")
        settings += '\nwaveforms = "data"'
    receivers = "" if "receivers" in settings else 'receivers = { file = "stations", elevation_of = "sensor" }'
    (folder / "survey.toml").write_text(f'{receivers}\ncrs = "{CRS}"\n{settings}\n{VELOCITY}{sections}')
    return read_survey(folder)


def assert_ground_motion(survey, recording=None):
    recording = recording or open_recording(survey)
    (receiver,), (layout,) = survey.receivers, recording.layouts
    assert receiver.is_oriented(layout)
    assert abs(receiver.axes(layout)[2, 2]) > 0.5
    motion = receiver.axes(layout).T @ read_all(recording)[0] / receiver.response.sensitivity
    np.testing.assert_allclose(motion, GROUND, atol=1e-11)
    return recording


ONE_UP = {"1": (0, -90), "2": (30, 0), "3": (120, 0)}
Z23 = {"Z": (0, 90), "2": (30, 0), "3": (300, 0)}
OBLIQUE = {code: (azimuth, -35.26439) for code, azimuth in zip("UVW", (270, 30, 150), strict=True)}
AS_NE = dict(zip("NEZ", TURNED.values(), strict=True))
GAINS = np.array([1e9, 3e9, -2e9])
ACCELEROMETER = channels("DN", {"E": (90, 0), "N": (0, 0), "Z": (0, -90)}, 4e5, unit="M/S**2", depth=0)
EARLIER, LATER = (channels("DP", AS_NE, 5e7, *dates, depth=50) for dates in ((-9 * YEAR, -YEAR), (YEAR, None)))
ARRANGEMENTS = {
    "an accelerometer listed first": (ACCELEROMETER + channels(), recorded(), ""),
    "epochs before and after": (LATER + channels(until=YEAR) + EARLIER, recorded(), ""),
    "an epoch that was never closed": (channels(gain=5, since=-2 * YEAR) + channels(), recorded(), ""),
    "another geophone": (channels("GP", AS_NE, 7) + channels(), recorded(), ""),
    "the first channel upright": (channels("DP", ONE_UP, GAINS), recorded("DP", ONE_UP, GAINS[:, None]), ""),
    "the same, and components say so": (
        channels("DP", ONE_UP, GAINS),
        recorded("DP", ONE_UP, GAINS[:, None]),
        'components = { 1 = "Z", 2 = "1", 3 = "2" }',
    ),
    "components that lead to the metadata's codes": (
        channels(gain=GAINS),
        recorded("DP", dict(zip("231", TURNED.values(), strict=True)), GAINS[:, None]),
        'components = { 1 = "Z", 2 = "1", 3 = "2" }',
    ),
    "Z, 2, 3": (channels("DP", Z23, GAINS), recorded("DP", Z23, GAINS[:, None]), ""),
    "N and E for 1 and 2": (channels(gain=GAINS), recorded("DP", AS_NE, GAINS[:, None]), ""),
    "1 and 2 for N and E": (channels("DP", AS_NE, GAINS), recorded(gain=GAINS[:, None]), ""),
    "U, V, W": (channels("HH", OBLIQUE, GAINS), recorded("HH", OBLIQUE, GAINS[:, None]), ""),
    "a gain that changes within the record": (
        channels(until=0.3) + channels(gain=32e9, since=0.3),
        recorded(gain=np.where(np.arange(1000) < 300, 1e9, 32e9)),
        "",
    ),
    "mass positions": (channels() + channels("VM", gain=3), recorded("VM", gain=3) + recorded(), ""),
    "only the geophone described": (channels(), recorded("DN", AS_NE, 5) + recorded(), ""),
}


@pytest.mark.parametrize("name", ARRANGEMENTS)
def test_samples_directions_and_responses_give_back_the_grounds_motion(tmp_path, name):
    survey = survey_with(tmp_path, *ARRANGEMENTS[name])
    assert survey.receivers[0].position[2] == 100
    assert_ground_motion(survey)
    assert_ground_motion(read_survey(write_survey(survey, tmp_path / "again")))


def test_station_text_and_a_stream_are_matched_in_the_same_way(tmp_path):
    described, stream, _ = ARRANGEMENTS["epochs before and after"]
    survey = survey_with(tmp_path, described, None, form="STATIONTXT")
    assert (survey.receivers[0].position[2], recognise(tmp_path / "stations")) == (50, "receivers")
    assert_ground_motion(*with_recording(survey, stream))


def test_an_accelerometer_gets_its_own_response_or_none(tmp_path):
    stream = recorded("DN", AS_NE)
    (receiver,) = survey_with(tmp_path, channels() + ACCELEROMETER, stream).receivers
    assert (receiver.response.quantity, receiver.position[2]) == ("acceleration", 0)
    survey = survey_with(tmp_path, channels(), stream)
    assert (survey.receivers[0].response, survey.receivers[0].channel_axes) == (None, None)
    assert noted(open_recording(survey), "describe no instrument like DN", "R1")


@pytest.mark.parametrize(
    ("described", "note"),
    [
        (channels("DP", ONE_UP), "read with DP1 as DP2, DP2 as DP3"),
        (channels("GP"), "lack the instrument DP at R1, so those of GP"),
        (channels(since=YEAR), "No epoch of the metadata"),
    ],
)
def test_metadata_that_stand_in_are_pointed_out(tmp_path, described, note):
    assert noted(assert_ground_motion(survey_with(tmp_path, described, recorded())), note)


def test_recordings_from_after_a_move_are_left_out_unless_they_are_asked_for(tmp_path):
    described = channels(until=YEAR) + channels(since=YEAR, depth=300)
    stream = recorded() + recorded(after=5) + recorded(after=2 * YEAR)
    survey = survey_with(tmp_path, described, stream)
    recording = open_recording(survey)
    assert (survey.positions[0, 2], len(recording.spans)) == (100, 2)
    assert noted(recording, "Left out", "R1", "2026-03-05", "stood elsewhere")
    survey = survey_with(tmp_path, described, stream, sections="[processing]\nstart = 2026-01-01T00:00:00Z")
    assert (survey.positions[0, 2], len(open_recording(survey).spans)) == (300, 1)


def test_picks_choose_the_epoch_too(tmp_path):
    rows = "".join(f"{number},R1,P,{year}-03-05T10:00:00Z\n" for number, year in enumerate((2024, 2024, 2026)))
    (tmp_path / "picks.csv").write_text(f"event_id,receiver,phase,time\n{rows}")
    survey = survey_with(tmp_path, channels(until=YEAR) + LATER, None, 'picks = "picks.csv"')
    assert survey.positions[0, 2] == 100
    assert noted(survey, "R1 moved while the picks were made")


def test_a_tables_receivers_take_responses_and_keep_their_own_place_and_polarity(tmp_path):
    (tmp_path / "table.csv").write_text("name,x,y,depth,polarity_1\nR1,0,0,777,reversed\n")
    stream = recorded(gain=(GAINS * [-1, 1, 1])[:, None])
    settings = 'receivers = "table.csv"\nresponses = "stat*"'
    survey = survey_with(tmp_path, LATER + channels(gain=GAINS, until=YEAR), stream, settings)
    assert survey.receivers[0].position == (0, 0, 777)
    assert_ground_motion(survey)


def test_resp_gives_the_response_of_its_poles_and_zeros(tmp_path):
    path = SEED / "RESP.BW.FURT..EHZ"
    (tmp_path / "RESP.1").write_bytes(path.read_bytes())
    (tmp_path / "table.csv").write_text("name,x,y,depth\nFURT,0,0,0\nOTHER,500,0,0\n")
    (tmp_path / "survey.toml").write_text(f'receivers = "table.csv"\nresponses = ["RESP.*"]\n{VELOCITY}')
    survey = read_survey(tmp_path)
    ours, frequencies = survey.receivers[0].response, np.array([0.7, 1, 2, 10])
    stated = obspy.read_inventory(path)[0][0][0].response
    stage, overall = stated.response_stages[0], stated.instrument_sensitivity
    s = 2j * np.pi * np.array([*frequencies, overall.frequency])[:, None]
    shape = np.prod(s - stage.zeros, axis=1) / np.prod(s - stage.poles, axis=1)
    theirs = overall.value * shape[:-1] / shape[-1]
    ratio = frequencies / ours.natural_frequency
    model = ours.sensitivity * ratio**2 / abs(1 - ratio**2 + 2j * ours.damping * ratio)
    np.testing.assert_allclose(model, abs(theirs), rtol=0.03)
    assert (recognise(path), noted(survey, "No response", "OTHER")) == ("responses", True)
    with pytest.raises(InputError, match="RESP, which has no positions"):
        read(tmp_path, "receivers", path.read_bytes())


def test_dataless_seed_gives_what_its_stationxml_does(tmp_path):
    path = SEED / "CL.AIO.dataless"
    obspy.read_inventory(path).write(str(tmp_path / "same.xml"), "STATIONXML")
    ours, theirs = (read(tmp_path, "receivers", each.read_bytes()) for each in (path, tmp_path / "same.xml"))
    assert (recognise(path), recognise(SEED / "arclink_full.seed")) == ("receivers", "waveforms")
    assert ours == theirs
    assert None not in (ours[0].response, ours[0].channel_axes)


HEAD = (
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|"
    "ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
)


def levels(*rows):
    line = "XX|W|0{}|DPZ|54|-117|{}|{}|0|-90|a geophone|||M/S|500|2020-01-01T00:00:00|2599-12-31T23:59:59\n"
    return HEAD + "".join(line.format(number, *row) for number, row in enumerate(rows))


@pytest.mark.parametrize(
    ("content", "options", "depths"),
    [
        (levels((900, 100), (900, 200)), {}, [-800, -700]),
        (levels((800, 100), (700, 200)), {}, [-800, -700]),
        (
            "Our stations\n" + levels((900, 100), (900, 200)).replace("|", ";").replace("ScaleU", "Scale U"),
            {},
            [-800, -700],
        ),
        (levels((900, 0)).replace("|", ",").replace("a geophone", '"a, b"'), {}, [-900]),
        (levels((900, 100)), {"elevation_of": "ground"}, [-800]),
        (levels((900, 100)), {"elevation_of": "sensor"}, [-900]),
        (
            "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime\nXX|W|54|-117|900|A, B|2020-01-01",
            {},
            [-900],
        ),
    ],
)
def test_elevations_in_station_text(tmp_path, content, options, depths):
    assert [
        each.position[2] for each in read(tmp_path, "receivers", content, Context(Frame(crs=CRS)), **options)
    ] == depths


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (levels((900, 100)), "buried 100 m deep.*Set elevation_of"),
        (levels(("9OO", 0)), "line 2: the elevation '9OO' should be a number"),
        (HEAD + "XX|W|00|DPZ\n", "line 2: it has 4 fields"),
        (HEAD, "lists no station"),
    ],
)
def test_faults_in_station_text_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "receivers", content)


@pytest.mark.parametrize("directions", [TURNED, AS_NE, ONE_UP, Z23])
def test_sac_headers_can_give_the_directions(tmp_path, directions):
    stream = recorded("DP", directions)
    for trace, (azimuth, dip) in zip(stream, directions.values(), strict=True):
        trace.stats.sac = {"cmpaz": azimuth, "cmpinc": dip + 90}
    write_sac(stream, tmp_path / "data")
    (tmp_path / "table.csv").write_text("name,x,y,depth,sensitivity\nR1,0,0,100,1e9\n")
    for option in ("false", "true"):
        text = f'receivers = "table.csv"\nwaveforms = "data"\nsac_orientation = {option}\n{VELOCITY}'
        (tmp_path / "survey.toml").write_text(text)
        assert noted(open_recording(read_survey(tmp_path)), "sac_orientation") == (option == "false")
    assert assert_ground_motion(read_survey(tmp_path)).notes == ()
