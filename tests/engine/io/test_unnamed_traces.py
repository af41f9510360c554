"""SEG-Y and SEG-2: traces without names, on clocks that have lost digits."""

import numpy as np
import pytest
from obspy import Stream

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.survey.receivers import read_receivers
from hypobeam.survey.frame import Frame
from tests.engine.io.writers import START, make_stream, open_folder, read_all, samples_of, write_seg2, write_segy

ORDER = 'trace_order = ["E", "N", "Z"]\n'
BY_COMPONENT = [0, 3, 6, 1, 4, 7, 2, 5, 8]
NUMBERED = "name,x,y,depth\n101,0,0,100\n102,0,0,200\n103,0,0,300\n"


def reordered(order):
    stream = make_stream()
    return Stream([stream[index] for index in order])


def assert_whole(recording, **options):
    np.testing.assert_allclose(read_all(recording), samples_of(make_stream(**options)), atol=1e-3)


def test_traces_follow_trace_order(tmp_path):
    write_segy(reordered([2, 0, 1, 5, 3, 4, 8, 6, 7]), tmp_path / "data/a")
    recording = open_folder(tmp_path, 'trace_order = ["Z", 1, "2"]')
    assert recording.layouts == ("12Z",) * 3
    assert_whole(recording)


def test_traces_may_run_component_by_component(tmp_path):
    write_segy(reordered(BY_COMPONENT), tmp_path / "data/a")
    assert_whole(open_folder(tmp_path, ORDER + 'trace_grouping = "component"'))


def test_trace_order_can_reverse_a_channel_and_skip_another(tmp_path):
    write_segy(make_stream(), tmp_path / "data/a")
    samples = read_all(open_folder(tmp_path, 'trace_order = ["-", "N", "-Z"]'))
    np.testing.assert_array_equal(samples, samples_of(make_stream()) * np.array([[np.nan], [1], [-1]]))


def test_three_components_without_an_order_are_not_guessed(tmp_path):
    write_segy(make_stream(), tmp_path / "data/a")
    with pytest.raises(InputError, match=r"a has 9 traces without names, for 3 receivers. Set trace_order"):
        open_folder(tmp_path)


def test_a_wrong_number_of_traces_is_refused(tmp_path):
    write_segy(make_stream()[:8], tmp_path / "data/a")
    with pytest.raises(InputError, match=r"a has 8 traces, where 3 receivers .* need 9"):
        open_folder(tmp_path, ORDER)


def test_trace_codes_name_components_and_auxiliary_traces(tmp_path):
    codes = [4, *[14] * 3, *[13] * 3, *[12] * 3]
    write_segy(reordered([0, *BY_COMPONENT]), tmp_path / "data/a", headers=lambda number: {29: codes[number]})
    assert_whole(open_folder(tmp_path))


def test_vertical_only_receivers_take_one_trace(tmp_path):
    write_segy(reordered([0, 1, 2, 5, 6, 7, 8]), tmp_path / "data/a")
    table = "name,x,y,depth,components\nR1,0,0,100,\nR2,0,0,200,Z\nR3,0,0,300,\n"
    recording = open_folder(tmp_path, ORDER, table)
    assert recording.layouts == ("ENZ", "Z", "ENZ")
    np.testing.assert_array_equal(read_all(recording)[:, 2], samples_of(make_stream())[:, 2])


@pytest.mark.parametrize("field", ["inline", "189", "189-192"])
def test_header_fields_can_name_receivers_and_components(tmp_path, field):
    order = [7, 2, 3, 8, 0, 5, 1, 6, 4]
    headers = [{189: 101 + index // 3, 25: 11 + index % 3} for index in order]
    write_segy(reordered(order), tmp_path / "data/a", headers=headers.__getitem__)
    settings = f'receiver_field = "{field}"\ncomponent_field = 25\ncomponents = {{ 11 = "E", 12 = "N", 13 = "Z" }}'
    assert_whole(open_folder(tmp_path, settings, NUMBERED))


def test_seg2_header_fields_and_file_names_can_name_receivers(tmp_path):
    write_seg2(reordered([6, 7, 8, 0, 1, 2, 3, 4, 5]), tmp_path / "data/a", fields=lambda n: {"LEVEL": "312"[n // 3]})
    assert_whole(open_folder(tmp_path, ORDER + 'receiver_field = "level"', NUMBERED.replace("\n10", "\n")))
    with pytest.raises(InputError, match=r"no header field 'tool'.*LEVEL"):
        open_folder(tmp_path, ORDER + 'receiver_field = "tool"')
    (tmp_path / "data/a").unlink()
    for name in ("R1", "R2", "R3"):
        write_seg2(make_stream().select(station=name), tmp_path / f"data/node_{name}.dat")
    assert_whole(open_folder(tmp_path, ORDER + 'file_names = "node_{receiver}.dat"'))


@pytest.mark.parametrize(
    ("levels", "message"),
    [([0, 1, 2] * 3, "trace_grouping"), ([1] * 3 + [0] * 3 + [2] * 3, "coordinates of R2 where its order puts R1")],
)
def test_coordinates_expose_a_wrong_order(tmp_path, levels, message):
    write_segy(make_stream(), tmp_path / "data/a", headers=lambda number: {41: -100 * (levels[number] + 1)})
    with pytest.raises(InputError, match=message):
        open_folder(tmp_path, ORDER)


@pytest.mark.parametrize(
    ("scalar", "stored", "unit", "metres"), [(-100, 100, 1, 1), (10, 0.1, 1, 1), (0, 1, 2, 0.3048)]
)
def test_segy_coordinates_honour_their_scalars(tmp_path, scalar, stored, unit, metres):
    def headers(number):
        return {71: scalar, 81: round(1230 * stored), 85: round(-450 * stored), 69: -10, 41: -1005 * (number // 3)}

    write_segy(make_stream(0.01), tmp_path / "a", headers=headers, binary={3255: unit})
    positions = [receiver.position for receiver in read_receivers(tmp_path / "a", Context())]
    np.testing.assert_allclose(positions, metres * np.array([(1230, -450, 100.5 * row) for row in range(3)]))


@pytest.mark.parametrize("headers", [lambda number: {81: 10 * number + 10}, lambda _: {81: 500, 85: 700}])
def test_made_up_or_partial_coordinates_are_no_objection(tmp_path, headers):
    write_segy(make_stream(), tmp_path / "data/a", headers=headers)
    assert_whole(open_folder(tmp_path, ORDER))


def test_segy_coordinates_may_be_seconds_of_arc(tmp_path):
    write_segy(
        make_stream(0.01), tmp_path / "a", headers=lambda _: {71: -100, 81: -117 * 360000, 85: 54 * 360000, 89: 2}
    )
    (receiver,) = read_receivers(tmp_path / "a", Context(Frame(crs="EPSG:32611")))
    assert receiver.position[:2] == pytest.approx((500000, 5983521.7), abs=0.1)


@pytest.mark.parametrize("count", [40_000, 70_000])
def test_traces_may_be_longer_than_sixteen_bits_count(tmp_path, count):
    write_segy(make_stream(count / 1000), tmp_path / "data/a")
    assert_whole(open_folder(tmp_path, ORDER), seconds=count / 1000)


@pytest.mark.parametrize("write", [write_segy, write_seg2])
def test_six_kilohertz_comes_back_and_consecutive_files_join(tmp_path, write):
    for number in range(11):
        write(make_stream(0.3, 6000, after=0.3 * number), tmp_path / f"data/file{number}")
    recording = open_folder(tmp_path, ORDER)
    assert (recording.sample_rate, recording.spans) == (6000, ((START.ns, (START + 3.3).ns),))
    assert_whole(recording, seconds=3.3, rate=6000)


def test_rate_and_start_can_be_overridden(tmp_path):
    for number in range(3):
        write_segy(make_stream(2.5, 2800, after=0.7 + 2.5 * number), tmp_path / f"data/{number}")
    recording = open_folder(tmp_path, ORDER + "sample_rate = 2800\nstart_time = 2024-03-05T10:00:00.7Z")
    assert recording.spans == (((START + 0.7).ns, (START + 8.2).ns),)
    assert_whole(recording, seconds=7.5, rate=2800, after=0.7)


@pytest.mark.parametrize(("seconds", "step"), [(0.6, 1), (0.6, 10), (1.2, 2)])
def test_triggered_files_keep_their_own_times(tmp_path, seconds, step):
    for number in range(5):
        write_segy(make_stream(seconds, after=step * number), tmp_path / f"data/{number}")
    recording = open_folder(tmp_path, ORDER)
    last = recording.read((START + 4 * step).ns, (START + 4 * step + seconds).ns)
    np.testing.assert_array_equal(last.samples, samples_of(make_stream(seconds, after=4 * step)))
    assert any("to the whole second" in note for note in recording.notes)


def test_a_copy_of_a_short_file_is_not_a_second_event(tmp_path):
    for name in ("a", "a copy"):
        write_segy(make_stream(0.4), tmp_path / "data" / name)
    assert open_folder(tmp_path, ORDER).spans == ((START.ns, (START + 0.4).ns),)


def test_one_file_may_hold_many_records(tmp_path):
    write_segy(make_stream(2) + make_stream(2, after=2) + make_stream(2, after=60), tmp_path / "data/a")
    recording = open_folder(tmp_path, ORDER)
    assert recording.spans == ((START.ns, (START + 4).ns), ((START + 60).ns, (START + 62).ns))
    assert_whole(recording, seconds=4)


@pytest.mark.parametrize("write", [write_segy, write_seg2])
def test_files_without_a_date_are_separate_events_until_a_start_is_given(tmp_path, write):
    for number in (9, 10):
        write(make_stream(after=number - 9), tmp_path / f"data/shot{number}", dated=False)
    recording = open_folder(tmp_path, ORDER)
    assert recording.spans == ((0, 10**9), (60 * 10**9, 61 * 10**9))
    assert any("without a date" in note for note in recording.notes)
    assert_whole(open_folder(tmp_path, ORDER + 'start_time = "2024-03-05 10:00:00"'), seconds=2)
    starts = "start_times = { shot9 = 2024-03-05T10:00:30Z, shot10 = 2024-03-05T11:00:00.25+01:00 }"
    assert [start for start, _ in open_folder(tmp_path, ORDER + starts).spans] == [(START + 0.25).ns, (START + 30).ns]


def test_seg2_delay_and_descaling_are_applied(tmp_path):
    stream = make_stream(after=-0.125)
    for number, trace in enumerate(stream):
        trace.data *= 2**number
        trace.stats.starttime = START
    write_seg2(stream, tmp_path / "data/a", fields=lambda number: {"DELAY": -0.125, "DESCALING_FACTOR": 0.5**number})
    recording = open_folder(tmp_path, ORDER)
    assert recording.spans[0][0] == (START - 0.125).ns
    assert_whole(recording, after=-0.125)
