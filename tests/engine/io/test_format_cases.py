"""Small synthetic files, in cases/, that were once misread or refused. Their event is at 60, 40, 2120 m."""

from pathlib import Path

import numpy as np
import obspy
import pytest

from hypobeam.io.catalogs import read_catalog
from hypobeam.io.options import Context
from hypobeam.io.survey.file import read_survey
from hypobeam.io.waveforms import open_recording
from hypobeam.survey.clock import format_time
from tests.engine.io.writers import noted, read_all

CASES = Path(__file__).parent / "cases"
EVENT = np.array([60, 40, 2120])


def opened(name):
    survey = read_survey(CASES / name)
    return survey, open_recording(survey)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("stationxml-12z-data-zne", "DPE as DP2, DPN as DP1"),
        ("stationxml-components-scrambled", None),
        ("stationxml-later-epoch", None),
        ("stationxml-z23", None),
        ("xyz-h1-azimuth-ignored", "X was taken to point to h1_azimuth"),
    ],
)
def test_the_p_wave_points_at_its_source(name, note):
    survey, recording = opened(name)
    assert noted(recording, note) if note else recording.notes == ()
    for receiver, layout, samples in zip(survey.receivers, recording.layouts, read_all(recording), strict=True):
        assert receiver.is_oriented(layout)
        ray = receiver.position - EVENT
        arrival = round(200 + np.linalg.norm(ray) / 4)
        motion = receiver.axes(layout).T @ samples[:, arrival - 12 : arrival + 12]
        assert abs(np.linalg.svd(motion)[0][:, 0] @ ray) / np.linalg.norm(ray) > np.cos(np.radians(5))


def test_the_epoch_is_that_of_the_data():
    survey, _ = opened("stationxml-later-epoch")
    np.testing.assert_allclose(survey.positions[:4, 2], [1700, 1800, 1900, 2000])
    assert {receiver.response.sensitivity for receiver in survey.receivers} == {2e9}


def test_a_geophone_is_not_joined_with_an_accelerometer():
    _, recording = opened("two-instruments-mixed")
    geophone = obspy.read(CASES / "two-instruments-mixed/data/a.mseed").select(channel="DP?").sort()
    assert (recording.sample_rate, set(recording.layouts)) == (1000, {"12Z"})
    np.testing.assert_array_equal(read_all(recording).reshape(24, -1), [trace.data for trace in geophone])


@pytest.mark.parametrize(
    ("name", "start", "seconds", "channels"),
    [
        ("refused-mseed-blank-record", "03-05T10:00:00.000000", 0.3, 6),
        ("refused-sac-alphanumeric", "03-05T10:00:00.000000", 0.7, 1),
        ("refused-segy2-long-traces", "03-05T10:00:00.000000", 8.25, 2),
        ("sac7-footer", "03-05T20:00:00.003500", 0.10075, 2),
        ("seg2-pm", "03-15T14:30:05.000000", 0.7, 24),
        ("segy-north-in-x", "03-05T10:00:00.602000", 0.7, 24),
        ("segy2-nanoseconds", "03-05T10:00:00.602000", 0.1, 2),
    ],
)
def test_times_and_channels(name, start, seconds, channels):
    _, recording = opened(name)
    ((first, last),) = recording.spans
    assert (format_time(first), last - first) == (f"2024-{start}Z", round(seconds * 1e9))
    assert sum(map(len, recording.layouts)) == channels
    assert not noted(recording, "damaged")


def test_ieee_samples_that_are_labelled_ibm():
    _, recording = opened("segy-ieee-labelled-ibm")
    assert noted(recording, "labelled IBM", "IEEE")
    np.testing.assert_array_equal(read_all(recording), read_all(opened("seg2-pm")[1]))


def test_a_text_header_that_puts_north_in_x():
    survey, _ = opened("segy-north-in-x")
    assert survey.positions[:, 0] == pytest.approx(483_000, abs=500)
    assert noted(survey, "X was read as north")


def test_an_order_that_contradicts_the_trace_codes_is_pointed_out():
    assert noted(opened("segy-order-against-trace-ids")[1], "marks as 1 a trace that trace_order makes Z")


def test_an_fdsn_channel_list():
    receivers = read_survey(CASES / "refused-fdsn-channel-text").receivers
    assert [(each.name, each.position[2]) for each in receivers] == [("B1", -900), ("B2", -900)]
    assert np.degrees(np.arctan2(*receivers[0].channel_axes[0][:2])) == pytest.approx(35, abs=0.01)


@pytest.mark.parametrize(
    ("name", "count"),
    [("quakeml-automatic-beats-manual", 7), ("refused-nonlinloc-phase-header", 8), ("refused-nonlinloc-qual", 8)],
)
def test_picks(name, count):
    (event,) = read_survey(CASES / name).picks
    np.testing.assert_allclose(event.arrivals.p_time, np.where(np.arange(8) < count, np.arange(10, 18) / 100, np.nan))


def test_a_grids_interface_lies_sharply_between_its_cells():
    model = read_survey(CASES / "nonlinloc-3d-half-cell").velocity
    cells = np.fromfile(CASES / "nonlinloc-3d-half-cell/m.P.mod.buf", "<f4").reshape(12, 12, 12)[6, 6]
    (above,) = np.flatnonzero(np.diff(cells))
    depths = model.origin[2] + model.spacing[2] * np.arange(model.vp.shape[2])
    around = 1500 + 100 * (above + 1) + np.array([-15, 15])
    assert np.interp(around, depths, model.vp[6, 6]) == pytest.approx(100 / cells[above : above + 2])
    assert model.origin[:2] == pytest.approx((-550, -550))


def test_a_rejected_solution_is_kept_as_rejected():
    catalog = read_catalog(CASES / "nonlinloc-rejected-dropped/catalog.hyp", Context())
    assert [(event.status, event.reason) for event in catalog.events] == [
        ("located", ""),
        ("rejected", "NonLinLoc: done"),
    ]
