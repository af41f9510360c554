import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from hypobeam.cli import main

SOURCE, SPEED = np.array([500120.0, 5983700.0, 900.0]), 4000.0
PLACES = [
    (500000, 5983500, 0),
    (500900, 5983500, 0),
    (500000, 5984400, 10),
    (499400, 5983100, 0),
    (500300, 5983900, 700),
]
SURVEY = """name = "Pad 7"
crs = "EPSG:32611"
receivers = "receivers.csv"
picks = "picks.csv"
[[wells]]
name = "OBS/1"
survey = "well.csv"
head = [500000, 5983500, -5]
[velocity]
file = "velocity.csv"
"""


@pytest.fixture
def survey(tmp_path):
    times = np.linalg.norm(np.array(PLACES) - SOURCE, axis=1) / SPEED
    files = {
        "survey.toml": SURVEY,
        "receivers.csv": "Station;X;Y;TVD [ft]\n"
        + "".join(f"R{i};{x};{y};{z / 0.3048}\n" for i, (x, y, z) in enumerate(PLACES)),
        "picks.csv": "event_id,receiver,phase,time\n"
        + "".join(f"1,R{i},P,{60 + time}\n1,R{i},S,{60 + 2 * time}\n" for i, time in enumerate(times)),
        "well.csv": "md [ft],inc,azi\n1000,0,0\n",
        "velocity.csv": "depth,vp [km/s],vs [km/s]\n0,4,2\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "survey.toml"


@pytest.fixture
def hypobeam(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return call


def numbers(path, *columns):
    return [[float(row[column]) for column in columns] for row in csv.DictReader(path.read_text().splitlines())]


def test_check_says_what_it_understood_and_writes_it_in_si_units(survey, hypobeam):
    out = survey.parent / "checked"
    status, printed, _ = hypobeam("check", survey, "--out", out)
    assert status == 0
    for words in ("Receivers: 5", "5 P and 5 S times of 1 event", "UTM zone 11N", "The search volume is, by default"):
        assert words in printed
    np.testing.assert_allclose(numbers(out / "receivers.csv", "easting", "northing", "depth"), PLACES)
    assert numbers(out / "velocity.csv", "depth", "vp", "vs") == [[0, 4000, 2000]]
    assert (out / "wells/OBS_1.csv").read_text().startswith("md,easting,northing,depth\n")
    np.testing.assert_allclose(numbers(out / "wells/OBS_1.csv", "md", "depth"), [(0, -5), (304.8, 299.8)])


def test_a_run_warns_of_flagged_events(survey, hypobeam):
    assert "are flagged" not in hypobeam("run", survey, "--out", survey.parent / "results")[1]
    too_shallow = (
        "[volume]\neasting = [499000, 501000]\nnorthing = [5983000, 5985000]\ndepth = [0, 800]\nspacing = 50\n"
    )
    survey.write_text(SURVEY + too_shallow)
    printed = hypobeam("run", survey, "--out", survey.parent / "results")[1]
    assert "Warning: Some located events are flagged (1 edge)." in printed


def test_run_and_export(survey, hypobeam):
    out = survey.parent / "results"
    status, printed, progress = hypobeam("run", survey, "--out", out)
    assert status == 0
    assert "events located with joint: 1, rejected: 0" in printed
    assert "100%" in progress
    np.testing.assert_allclose(numbers(out / "catalog.csv", "easting", "northing", "depth"), [SOURCE], atol=0.1)
    assert hypobeam("export", out, "--out", out / "map.geojson")[0] == 0
    (feature,) = json.loads((out / "map.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([-117, 54, -900], abs=0.1)
    status, _, message = hypobeam("export", out, "--out", out / "map.shp")
    assert (status, "--format" in message) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "absent.toml"], "absent.toml: there is no such file"),
        (["run", "survey.toml", "--out", "results", "--method", "best"], "--method best is not a method"),
        (["run", "survey.toml", "--out", "."], "picks.csv is one of the survey's own files"),
        (["check", "survey.toml", "--out", "."], "receivers.csv is one of the survey's own files"),
        (["run", "survey.toml", "--out", "well.csv"], "The folder well.csv cannot be made"),
        (["check", "receivers.csv"], "receivers.csv is not valid TOML"),
        (["export", ".", "--out", "a.csv"], "catalog.json: there is no such file"),
    ],
)
def test_bad_input_exits_with_2_and_one_message_and_changes_nothing(survey, hypobeam, monkeypatch, arguments, message):
    monkeypatch.chdir(survey.parent)
    before = {path: path.read_bytes() for path in survey.parent.iterdir()}
    status, _, errors = hypobeam(*arguments)
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors
    assert {path: path.read_bytes() for path in survey.parent.iterdir()} == before


def test_names_cannot_steer_the_terminal(survey, hypobeam):
    survey.write_text(SURVEY.replace("Pad 7", "\\u001b[2J[bold]"))
    assert "Survey: \\x1b[2J[bold]" in hypobeam("check", survey)[1]


def test_help_lists_every_command_without_loading_the_engine():
    script = (
        "import atexit, sys; from hypobeam.cli import main;"
        "atexit.register(lambda: print('loaded:', *sorted({'numpy', 'pydantic', 'django'} & sys.modules.keys())));"
        "main(['--help'])"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"run", "check", "export", "synth", "serve", "adduser"} <= set(printed.split())
    assert printed.endswith("loaded:\n")
