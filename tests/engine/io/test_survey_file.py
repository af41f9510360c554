import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.io.survey.file import read_survey, write_survey
from hypobeam.io.waveforms import open_recording
from hypobeam.survey.calibration import Calibration, StationTerm
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver, Response, tool_axes
from hypobeam.survey.recording import MemoryRecording, Segment
from hypobeam.survey.settings import Processing
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Shot, Stage, hole_direction, minimum_curvature
from tests.engine.io.reading import RECEIVERS, VELOCITY, survey_of

VOLUME = VELOCITY + "[volume]\n"


def assert_close(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = list(ours.values()), [theirs[key] for key in ours]
    if isinstance(ours, list):
        for pair in zip(ours, theirs, strict=True):
            assert_close(*pair)
    else:
        assert ours == (pytest.approx(theirs, abs=1e-9) if isinstance(ours, float) else theirs)


def full_survey(velocity):
    """Every kind of thing that a survey holds, in a frame that counts in feet."""
    east, north = 530_000.0, 3_250_000.0
    well = minimum_curvature(
        "../1H: a/b", np.array([0, 900, 2000.0]), hole_direction([0, 20, 91], [0, 40, 60]), (east, north, 0)
    )
    place, down = well.at(1200)
    response = Response(sensitivity=2e9, natural_frequency=15, damping=0.6)
    tilted = tool_axes(-hole_direction(30, 200), 77)
    receivers = (
        Receiver(name="Level 1, deep", position=place, well=well.name, measured_depth=1200, axis=-down, h1_azimuth=12),
        Receiver(name="=1+1", position=(east, north + 300, 0), north_azimuth=0.9, response=response, enabled=False),
        Receiver(name="#3", position=(east + 200, north, 5), channel_axes=tilted.tolist(), orientation_sigma=2),
        Receiver(name="-Süd", position=(east + 400, north, 5), vertical_only=True),
    )
    return Survey(
        name='Pad "7"',
        synthetic=True,
        frame=Frame(crs="EPSG:2277", datum_elevation=850),
        receivers=receivers,
        velocity=velocity,
        volume=Volume(easting=(east, east + 900), northing=(north, north + 900), depth=(500, 1500), spacing=20),
        wells=(well,),
        stages=(
            Stage(name="1", well=well.name, perforations=(place, place + 9), start_ns=5, end_ns=10**18),
            Stage(name="2"),
        ),
        shots=(Shot(name="Perf 1", position=place, time_ns=1709632800_123456789),),
        processing=Processing(method="beam", band=(20, 40, 120, 140), start_ns=1709632800 * 10**9),
        calibration=Calibration(station_terms=(StationTerm(receiver="#3", p=0.002),)),
    )


CUBE = np.linspace(3000, 5000, 24).reshape(2, 3, 4)
MODELS = [
    LayeredModel(
        depth=(0, 700, 700), vp=(3e3, 4e3, 9.5e3), vs=(1e3, 2e3, 3e3), between_rows="linear", uncertainty=0.02
    ),
    LayeredModel(vp=(4000,), vs=(2000,), epsilon=(0.1,), delta=(-0.05,), gamma=(0.2,)),
    GridModel(origin=(530_000, 3_250_000, 0), spacing=(900, 500, 500), vp=CUBE, vs=CUBE / 2),
]


@pytest.mark.parametrize("velocity", MODELS, ids=["linear", "VTI", "grid"])
def test_a_survey_comes_back_as_it_was_written(tmp_path, velocity):
    survey = full_survey(velocity)
    again = read_survey(write_survey(survey, tmp_path), root=tmp_path)
    assert_close(again.model_dump(mode="json", exclude={"notes"}), survey.model_dump(mode="json", exclude={"notes"}))


def test_a_recording_comes_back_under_long_names(tmp_path):
    samples = np.random.default_rng(0).normal(size=(4, 3, 61 * 300)).astype("f4")
    samples[0, 1, 100:250] = samples[3, :2] = np.nan
    segments = (Segment(1709632800 * 10**9, 300.0, samples), Segment(1709640000_250_000_000, 300.0, samples[..., :90]))
    recording = MemoryRecording(segments, ("12Z", "ENZ", "12Z", "Z"))
    again = open_recording(read_survey(write_survey(full_survey(MODELS[0]), tmp_path, recording)))
    assert (again.spans, again.layouts) == (recording.spans, recording.layouts)
    for span, segment in zip(again.spans, segments, strict=True):
        np.testing.assert_array_equal(again.read(*span).samples, segment.samples)


def test_given_picks_come_back_finer_than_a_nanosecond(tmp_path):
    picks = "event_id,receiver,phase,time\n1,B,P,3600.123456789012\n"
    again = read_survey(write_survey(survey_of(tmp_path, 'picks = "picks.csv"', picks=picks), tmp_path / "again"))
    assert (again.picks[0].arrivals.reference_ns, again.picks[0].arrivals.p_time[1]) == (3600 * 10**9, 0.123456789012)


def test_the_default_volume_is_stated_and_holds_what_the_array_can_hear(tmp_path):
    downhole = survey_of(tmp_path, receivers="name,x,y,depth\nA,0,0,2000\nB,0,0,2300\n")
    assert (downhole.volume.lower <= (-900, -900, 1100)).all()
    assert (downhole.volume.upper >= (900, 900, 3200)).all()
    assert downhole.notes[0].startswith("The search volume is, by default, easting -1000 to 1000 m")
    surface = survey_of(tmp_path, receivers="name,x,y,elevation\nA,0,0,300\nB,2000,2000,320\n").volume
    assert -400 <= surface.depth[0] <= -300 < 2800 < surface.depth[1]


@pytest.mark.parametrize(
    ("top", "sections", "message"),
    [
        ("", "[velocity]\nvp = 4000\nvs = \n", r"not valid TOML.*line 5"),
        ("waveform = []", VELOCITY, "line 2: there is no setting waveform. Is it waveforms"),
        ("", VELOCITY + "vpp = 3", "line 6: there is no setting velocity.vpp. Is it vp"),
        ("", VELOCITY + 'picks = "p.csv"', r"line 6: picks does not belong under \[velocity\]"),
        ("", "", "velocity is missing"),
        ("", '[velocity]\nvp = "fast"', "line 4: velocity.vp = fast cannot be used"),
        ("", "[velocity]\nvp = 3.8\nvs = 2.1", "vp = 3.8 m/s is not plausible"),
        ("", VELOCITY + '[processing]\nmethod = "best"', "line 7: processing.method = best .* 'joint'"),
        ("", VELOCITY + "[processing]\nband = [40, 20, 120, 140]", "four rising corners"),
        ("", VOLUME + "easting = [400000, 401000]\nnorthing = [0, 1000]", "lies 400 km from the receivers"),
        ("", VOLUME + "spacing = 0.01", "the limit is 50,000,000"),
        ("", VOLUME + "depth = [2, 3.5]\nspacing = 25", "in metres, not km"),
        ("", VOLUME + "latitude = [54, 55]\nlongitude = [-117, -116]", "mixes latitudes and longitudes with eastings"),
        ('shots = "none.csv"', VELOCITY, "shots names 'none.csv', but there is no such file"),
        ('waveforms = ["data/*"]', VELOCITY, r"no file fits waveforms = 'data/\*'"),
        ("format_version = 2", VELOCITY, "format_version = 2 cannot be used"),
    ],
)
def test_faults_name_the_place_and_the_cure(tmp_path, top, sections, message):
    with pytest.raises(InputError, match=f"^survey.toml.*{message}"):
        survey_of(tmp_path, top, sections)


def test_recordings_may_come_later(tmp_path):
    survey_of(tmp_path)
    (tmp_path / "survey.toml").write_text(f'receivers = "Receivers.CSV"\nwaveforms = "data/*"\n{VELOCITY}')
    survey = read_survey(tmp_path, require_waveforms=False)
    assert any("no file fits" in note for note in survey.notes)


@pytest.mark.parametrize(
    "setting",
    [
        'receivers = "../other.csv"',
        'receivers = "{outside}/other.csv"',
        'receivers = "link.csv"',
        'receivers = "../absent.csv"',
        'receivers = "own.csv"\nwaveforms = ["../*"]',
        'receivers = "own.csv"\nwaveforms = ["{outside}/*.csv"]',
        'receivers = "own.csv"\nwaveforms = ["**/../*.csv"]',
        'receivers = "own.csv"\nwaveforms = ["*.csv"]',
        'receivers = "own.csv"\ncalibration = "../other.csv"',
        'receivers = "own.csv"\nwells = [{{ name = "W", survey = "../other.csv" }}]',
    ],
)
def test_an_uploaded_survey_names_only_its_own_files(tmp_path, setting):
    project = tmp_path / "project"
    project.mkdir()
    for path in (tmp_path / "other.csv", project / "own.csv"):
        path.write_text(RECEIVERS)
    (project / "link.csv").symlink_to(tmp_path / "other.csv")
    (project / "survey.toml").write_text(f"{setting.format(outside=tmp_path)}\n{VELOCITY}")
    with pytest.raises(InputError, match="lies outside the project's files"):
        read_survey(project / "survey.toml", root=project)


@pytest.mark.parametrize(
    ("setting", "stored"), [("", (0, False)), ("uncertainty = 0", (0, True)), ("uncertainty = 0.03", (0.03, False))]
)
@pytest.mark.parametrize("model", [VELOCITY, '[velocity]\nfile = "layers.csv"\n'])
def test_an_exact_model_is_not_one_without_a_stated_error(tmp_path, model, setting, stored):
    survey = survey_of(tmp_path, sections=model + setting, layers="depth,vp,vs\n0,4000,2300\n")
    again = read_survey(write_survey(survey, tmp_path / "again"))
    assert [(each.velocity.uncertainty, each.velocity.exact) for each in (survey, again)] == [stored] * 2
