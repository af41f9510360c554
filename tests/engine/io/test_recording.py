"""Untidy recordings become one tidy one, and the notes say what was wrong."""

import numpy as np
import pytest
from obspy import Stream, UTCDateTime

from hypobeam.errors import InputError
from tests.engine.io.writers import START, make_stream, noted, open_folder, read_all, samples_of, write_mseed, write_sac

CLEAN = samples_of(make_stream())


def opened(tmp_path, *streams, settings="", receivers=None):
    for number, stream in enumerate(streams):
        write_mseed(stream, tmp_path / "data" / f"{number}.mseed")
    return open_folder(tmp_path, settings, receivers)


def test_consecutive_files_join_short_gaps_stay_inside_and_events_stay_apart(tmp_path):
    recording = opened(tmp_path, *(make_stream(after=after) for after in (30, 1, 2.2, 0)))
    assert recording.spans == ((START.ns, (START + 3.2).ns), ((START + 30).ns, (START + 31).ns))
    expected = samples_of(make_stream(3.2))
    expected[..., 2000:2200] = np.nan
    np.testing.assert_allclose(read_all(recording), expected, atol=1e-3)
    assert noted(recording, "Gaps", "0.2 s at 2024-03-05T10:00:02.000000Z")


def test_a_dropout_inside_a_file_does_not_part_its_event(tmp_path):
    assert opened(tmp_path, make_stream(0.2) + make_stream(0.2, after=0.8)).spans == ((START.ns, (START + 1).ns),)


def test_a_read_is_cut_to_its_span(tmp_path):
    recording = opened(tmp_path, make_stream(), make_stream(after=30))
    segment = recording.read((START + 29).ns, (START + 40).ns)
    assert (segment.start_ns, segment.end_ns) == recording.spans[1]


def test_overlaps_and_duplicates_are_used_once(tmp_path):
    recording = opened(tmp_path, make_stream(0.7), make_stream(0.7), make_stream(0.5, after=0.5))
    np.testing.assert_allclose(read_all(recording), CLEAN, atol=1e-3)
    assert noted(recording, "delivered twice")
    assert not noted(recording, "differ")


def test_overlaps_that_disagree_are_reported(tmp_path):
    other = make_stream(0.5, after=0.25)[4:5]
    other[0].data *= -1
    recording = opened(tmp_path, make_stream(), other)
    np.testing.assert_array_equal(read_all(recording), CLEAN)
    assert noted(recording, "overlap in time but differ", "R2 N", "0.mseed and 1.mseed")


@pytest.mark.parametrize(
    ("rate", "after"), [(1000, 0.0004), (1000, -0.0125), (2000, 0), (500, 0), (1250, 0.0003), (1000.5, 0), (999.9, 0)]
)
def test_other_rates_and_starts_between_samples_are_interpolated(tmp_path, rate, after):
    stream = make_stream()
    stream[4] = make_stream(rate=rate, after=after)[4]
    recording = opened(tmp_path, stream)
    segment = recording.read((START + 0.03).ns, (START + 0.95).ns)
    assert (recording.sample_rate, segment.start_ns) == (1000, (START + 0.03).ns)
    np.testing.assert_allclose(segment.samples, CLEAN[..., 30:950], atol=1.5)
    np.testing.assert_allclose(
        recording.read((START + 0.5).ns, (START + 0.6).ns).samples, segment.samples[..., 470:570], atol=0.5
    )
    assert noted(recording, "Resampled", "R2 N") == (rate != 1000)


def test_lowering_a_rate_does_not_alias(tmp_path):
    stream = make_stream()
    stream[0] = make_stream(rate=4000)[0]
    stream[0].data += (1000 * np.sin(2 * np.pi * 900 * stream[0].times())).astype("f4")
    np.testing.assert_allclose(read_all(opened(tmp_path, stream))[0, 0, 20:-20], CLEAN[0, 0, 20:-20], atol=1.5)


def test_missing_samples_and_channels_are_nan(tmp_path):
    stream, expected = make_stream(), CLEAN.copy()
    stream[0].data[10:12] = np.nan, np.inf
    stream[1].trim(START + 0.1)
    stream.pop(3)
    expected[0, 0, 10:12] = expected[0, 1, :100] = expected[1, 0] = np.nan
    recording = opened(tmp_path, stream)
    np.testing.assert_array_equal(read_all(recording), expected)
    assert noted(recording, "missing", "R2 E")


@pytest.mark.parametrize(
    ("components", "layout"), [("XYZ", "ENZ"), ("123", "12Z"), ("12Z", "12Z"), ("23Z", "12Z"), ("enz", "ENZ")]
)
def test_channel_names(tmp_path, components, layout):
    recording = opened(tmp_path, make_stream(components=components))
    assert recording.layouts == (layout,) * 3
    np.testing.assert_array_equal(read_all(recording), CLEAN)


def test_components_say_what_odd_channels_are(tmp_path):
    recording = opened(tmp_path, make_stream(components="123"), settings='components = { 1 = "Z", 2 = "N", 3 = "E" }')
    np.testing.assert_array_equal(read_all(recording), CLEAN[:, ::-1])


def test_networks_one_component_stations_and_strangers_mix(tmp_path):
    stream = make_stream(names=["R1", "r02", "R9"])
    stream[0].stats.network = "ZZ"
    recording = opened(tmp_path, stream[:3] + stream[5:])
    assert recording.layouts == ("ENZ", "Z", "")
    np.testing.assert_array_equal(read_all(recording)[:2, 2], CLEAN[:2, 2])
    assert recording.notes == (
        "In the data but not in the receiver table: R9.",
        "In the receiver table but not in the data: R3.",
    )


def test_a_second_instrument_does_not_mix_with_the_first(tmp_path):
    accelerometer = make_stream(rate=200)[:3]
    for trace in accelerometer:
        trace.stats.channel = f"HN{trace.stats.channel[-1]}"
    recording = opened(tmp_path, accelerometer + make_stream())
    np.testing.assert_array_equal(read_all(recording), CLEAN)
    assert noted(recording, "another channel", "R1 HNZ")


def renamed(stream, instrument, **stats):
    for trace in stream:
        trace.stats.update({"channel": instrument + trace.stats.channel[-1], **stats})
    return stream


@pytest.mark.parametrize(
    "other",
    [
        renamed(make_stream(after=0.001), "GN"),
        renamed(make_stream(rate=500, components="12Z"), "DP"),
        renamed(make_stream(900, rate=2), "MH"),
        renamed(make_stream(2, components="123"), "GM"),
        renamed(make_stream(rate=2000), "GD"),
    ],
    ids=["an accelerometer at the same rate", "other horizontals", "a long slow record", "mass positions", "pressure"],
)
def test_the_geophone_is_chosen_whatever_else_was_recorded(tmp_path, other):
    recording = opened(tmp_path, other + make_stream())
    assert len(recording.spans) == 1
    np.testing.assert_array_equal(read_all(recording), CLEAN)
    assert noted(recording, "eft out", other[0].stats.channel)


def test_another_instrument_does_not_complete_the_first(tmp_path):
    vertical = make_stream().select(component="Z")
    others = renamed(make_stream(rate=500), "DN").select(component="E") + renamed(make_stream(rate=1), "VM")
    recording = opened(tmp_path, vertical + others)
    assert recording.layouts == ("Z",) * 3
    assert noted(recording, "not of ground motion", "VME, VMN, VMZ")


def test_an_instrument_goes_on_under_a_new_band_or_location_code(tmp_path):
    recording = opened(tmp_path, make_stream(), renamed(make_stream(after=1), "DP", location="00"))
    np.testing.assert_allclose(read_all(recording), samples_of(make_stream(2)), atol=1e-3)


def test_codes_that_only_look_like_state_of_health_are_read(tmp_path):
    np.testing.assert_array_equal(read_all(opened(tmp_path, renamed(make_stream(), "GE"))), CLEAN)
    stream = renamed(make_stream()[:3], "GE") + make_stream()[3:]
    recording = opened(tmp_path, stream, settings='components = { GEE = "E", GEN = "N", GEZ = "Z" }')
    np.testing.assert_array_equal(read_all(recording), CLEAN)


def test_an_h1_azimuth_that_does_not_apply_is_pointed_out(tmp_path):
    recording = opened(tmp_path, make_stream(names=["R1"]), receivers="name,x,y,depth,h1_azimuth\nR1,0,0,100,30\n")
    assert noted(recording, "h1_azimuth is not used at R1")


def test_location_codes_can_tell_levels_apart(tmp_path):
    stream = make_stream()
    for trace in stream:
        trace.stats.station, trace.stats.location = "WELL", f"0{trace.stats.station[1]}"
    table = "name,x,y,depth\nWELL.01,0,0,100\nWell_2,0,0,200\nWELL03,0,0,300\n"
    np.testing.assert_array_equal(read_all(opened(tmp_path, stream, receivers=table)), CLEAN)


def test_names_cut_to_five_letters_match_if_they_still_differ(tmp_path):
    def table(names):
        return "name,x,y,depth\n" + "".join(f"{name},0,0,{100 + 50 * row}\n" for row, name in enumerate(names))

    names = ["NORTH-PAD", "SOUTH-PAD", "A3"]
    stream = make_stream(names=[name[:5] for name in names])
    np.testing.assert_array_equal(read_all(opened(tmp_path, stream, receivers=table(names))), CLEAN)
    for twin in ("NORTH-RIDGE", "NORTH"):
        with pytest.raises(InputError, match=f"'NORTH' could be any of NORTH-PAD, {twin} .miniSEED keeps 5"):
            open_folder(tmp_path, receivers=table([*names, twin]))


def test_file_names_stand_in_for_headers(tmp_path):
    for trace in make_stream():
        path = tmp_path / "data" / trace.stats.station / f"day1.{trace.stats.channel[-1]}.SAC"
        path.parent.mkdir(parents=True, exist_ok=True)
        trace.stats.station, trace.stats.channel = "47", ""
        trace.write(str(path), format="SAC")
    with pytest.raises(InputError, match=r"not in the receiver table: 47.*set file_names"):
        open_folder(tmp_path)
    np.testing.assert_array_equal(read_all(open_folder(tmp_path, 'file_names = "{receiver}/*.{component}.sac"')), CLEAN)


def test_gains_and_polarities_are_applied(tmp_path):
    table = "name,x,y,depth,gain_e,polarity_z,scale_2\nR1,0,0,100,4,,\nR2,0,0,200,,reversed,\nR3,0,0,300,,,0\n"
    factors = np.array([[0.25, 1, 1], [1, 1, -1], [1, np.nan, 1]])[..., None]
    np.testing.assert_array_equal(read_all(opened(tmp_path, make_stream(), receivers=table)), CLEAN * factors)


def test_events_that_all_start_at_1970_are_kept_apart(tmp_path):
    for number in range(2):
        stream = make_stream(after=number)
        for trace in stream:
            trace.stats.starttime = UTCDateTime(0)
        stream = stream.slice(None, UTCDateTime(0.4)) + stream.slice(UTCDateTime(0.5))
        write_mseed(stream, tmp_path / "data" / f"event{number}")
    recording = open_folder(tmp_path)
    assert recording.spans == ((0, 10**9), (60 * 10**9, 61 * 10**9))
    np.testing.assert_array_equal(read_all(recording, 1)[..., 500:], samples_of(make_stream(after=1))[..., 500:])


def test_a_clock_that_is_hours_off_is_pointed_out(tmp_path):
    write_sac(Stream(make_stream()[:6]) + make_stream(after=7200)[6:], tmp_path / "data")
    assert noted(open_folder(tmp_path), "has only R3", "clocks")


def test_sac_headers_that_contradict_a_channels_name_are_pointed_out(tmp_path):
    stream = make_stream()
    stream[0].stats.sac, stream[1].stats.sac = {"cmpaz": 90, "cmpinc": 90}, {"cmpaz": 35, "cmpinc": 90}
    write_sac(stream, tmp_path / "data")
    (note,) = open_folder(tmp_path).notes
    assert note.startswith("1.sac says that its N points elsewhere")
