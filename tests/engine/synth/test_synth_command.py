import csv

import numpy as np
import pytest

from hypobeam.cli import main
from hypobeam.io.survey.file import read_survey
from hypobeam.io.waveforms import open_recording
from hypobeam.synth import scenarios


def status(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code


@pytest.mark.parametrize(
    ("name", "settings", "options"),
    [
        ("frac-demo", ["tiny=true"], {"tiny": True}),
        ("han-surface", ["snr=1.5", "source=-600,700,600"], {"snr": 1.5, "source": (-600, 700, 600)}),
    ],
)
def test_what_is_written_reads_back_as_it_was_built(tmp_path, name, settings, options):
    assert status("synth", name, "--out", tmp_path, "--seed", 3, *(f"--set={setting}" for setting in settings)) == 0
    built, survey = scenarios.build(name, 3, **options), read_survey(tmp_path / "survey.toml")
    recording = open_recording(survey)
    assert survey.synthetic
    assert survey.positions == pytest.approx(built.survey.positions, abs=0.01)
    for read, made in zip(survey.receivers, built.survey.receivers, strict=True):
        assert read.axis == pytest.approx(made.axis, abs=1e-4)
        assert read.response == made.response
    assert (recording.layouts, recording.spans) == (built.recording.layouts, built.recording.spans)
    assert np.array_equal(recording.read(*recording.spans[0]).samples, built.recording.segments[0].samples, True)
    rows = list(csv.DictReader((tmp_path / "truth.csv").read_text().splitlines()))
    written = [[float(row[axis]) for axis in ("easting", "northing", "depth")] for row in rows]
    assert np.array(written) == pytest.approx(built.truth.positions, abs=1e-3)


@pytest.mark.parametrize(
    ("setting", "message"),
    [("snr", "NAME=VALUE"), ("snr=loud", "number"), ("snr=nan", "finite"), ("source=0,0,2000", "at a receiver")],
)
def test_a_bad_setting_is_one_message(tmp_path, capsys, setting, message):
    assert status("synth", "han-one-well", "--out", tmp_path, "--set", setting) == 2
    assert message in capsys.readouterr().err


def test_only_a_synthetic_survey_is_ever_replaced(tmp_path):
    assert [status("synth", "bancroft-square", "--out", tmp_path) for _ in range(2)] == [0, 0]
    (tmp_path / "survey.toml").write_text('name = "Pad 7"')
    assert status("synth", "bancroft-square", "--out", tmp_path) == 2
    assert (tmp_path / "survey.toml").read_text() == 'name = "Pad 7"'


def test_the_help_names_every_scenario(capsys):
    status("synth", "--help")
    text = "".join(capsys.readouterr().out.split())
    assert all(name in text for name in scenarios.SCENARIOS)
