"""`hypobeam watch --seedlink`, against a server on loopback."""

import contextlib
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import obspy
import pytest
from pymseed import MS3Record

from hypobeam.errors import InputError
from hypobeam_web.watching import seedlink, spool
from hypobeam_web.watching.spool import Record, Spool
from hypobeam_web.watching.watcher import watch_folder
from tests.webapp.samples import assert_finds_the_truth
from tests.webapp.seedlink_server import SeedLinkServer, records_of
from tests.webapp.server import wait_for
from tests.webapp.test_monitoring import live  # noqa: F401

START = datetime(2024, 3, 5, 10, tzinfo=UTC)


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    for name, seconds in {"BATCH_SECONDS": 0.05, "TIMEOUT_SECONDS": 0.5, "_PAUSE_SECONDS": 0.02}.items():
        monkeypatch.setattr(seedlink, name, seconds)


def noise(version, length):
    rng, header = np.random.default_rng(0), {"network": "XX", "sampling_rate": 1000, "starttime": START}
    traces = [
        obspy.Trace(rng.integers(-9999, 9999, 20_000, "i4"), header | {"station": station, "channel": channel})
        for station in ("R01", "R02")
        for channel in ("GP1", "GPZ")
    ]
    return records_of(traces, version, length)


def stored(folder):
    return Counter(bytes(each.record) for path in folder.glob("seedlink-*") for each in MS3Record.from_file(str(path)))


@contextlib.contextmanager
def streaming(folder, server, streams=None):
    (stream := seedlink.Stream(folder, server.address, streams, START)).start()
    try:
        yield lambda count: wait_for(lambda: stream.check() or stored(folder).total() >= count, "the records")
    finally:
        stream.stop()


@pytest.mark.parametrize(
    ("protocol", "version", "length"), [(3, 2, 512), (3, 2, 4096), (3, 3, 1024), (4, 2, 512), (4, 3, 4096)]
)
def test_no_record_is_lost_or_doubled_by_a_cut_or_by_restarts_of_both_ends(tmp_path, protocol, version, length):
    ring = noise(version, length)
    half = len(ring) // 2
    cuts = [("cut", 2), ("cut", half - 3)]
    with SeedLinkServer(protocol, ring[:half], cuts) as server, streaming(tmp_path, server) as wait_until:
        wait_until(half)
    # Its sequence numbers start again.
    with SeedLinkServer(protocol, ring[5:]) as server, streaming(tmp_path, server) as wait_until:
        wait_until(len(ring))
    assert stored(tmp_path) == Counter(ring)


@pytest.mark.parametrize("protocol", [3, 4])
def test_the_chosen_station_comes_whole_though_a_connection_goes_silent(tmp_path, protocol):
    ring = noise(2, 4096)
    wanted = [content for content in ring if b"R02" in content[:20]]
    with SeedLinkServer(protocol, ring, [("silent", 9)]) as server, streaming(tmp_path, server, "XX_R02") as wait_until:
        wait_until(len(wanted))
    assert stored(tmp_path) == Counter(wanted)


def second(channel, number):
    return Record(channel, number * 10**9, (number + 1) * 10**9, 10**6, 2, f"{channel}{number} ".encode())


def fill(folder, *records, seconds=1):
    filled = Spool(folder, 0)
    for record in records:
        filled.add(record)
    filled.write(seconds)
    return filled


@pytest.mark.parametrize("fatal_move", [1, 2])
def test_a_crash_while_storing_loses_and_doubles_nothing_and_a_gap_is_filled_late(tmp_path, monkeypatch, fatal_move):
    fill(tmp_path, second("A", 0))
    moves, replace = [], Path.replace

    def crashing(path, target):
        if len(moves) + 1 == fatal_move:
            raise SystemExit
        moves.append(replace(path, target))

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", crashing)
        fill(tmp_path, second("A", 2))
    fill(tmp_path, *(second("A", number) for number in (0, 2, 1)))
    assert sorted("".join(path.read_text() for path in tmp_path.glob("*.mseed")).split()) == ["A0", "A1", "A2"]


def test_a_slow_channel_holds_the_resume_time_back_but_a_dead_one_does_not(tmp_path):
    assert fill(tmp_path, second("A", 50), seconds=spool.LONGEST_WAIT).resume_ns == 0
    assert fill(tmp_path, second("A", 51), second("B", 7), seconds=spool.LONGEST_WAIT).resume_ns == 8 * 10**9
    assert fill(tmp_path, second("A", 52)).resume_ns == 53 * 10**9


def test_a_bad_address_or_state_is_refused_with_its_cure(tmp_path):
    with pytest.raises(InputError, match="HOST:18000"):
        seedlink.Stream(tmp_path, "127.0.0.1:port", None, None)
    (tmp_path / spool.STATE).write_text("{")
    with pytest.raises(InputError, match="--since"):
        Spool(tmp_path, 0)


@pytest.mark.parametrize(("protocol", "version"), [(3, 2), (4, 3)])
def test_a_streams_events_are_found_and_its_files_go_once_sent(live, tmp_path, monkeypatch, protocol, version):  # noqa: F811
    traces = obspy.read(str(live.folder / "data" / "*.mseed"))
    ring, sizes = records_of(traces, version, 4096), []
    monkeypatch.setattr(seedlink, "MOST_RECORDS", len(ring) // 3)

    class InProcess:
        def files(self):
            if sum(sizes) == sum(map(len, ring)):
                raise KeyboardInterrupt
            return []

        def send(self, name, content, size, _):
            content.seek(0)
            live.api.upload(live.project, name, content.read())
            live.work()
            sizes.append(size)

    live.call("POST", "/start")
    with SeedLinkServer(protocol, ring) as server:
        stream, client = (
            seedlink.Stream(tmp_path, server.address, None, traces[0].stats.starttime.datetime),
            InProcess(),
        )
        monkeypatch.setattr(stream, "check", client.files)
        watch_folder(tmp_path, client, "*", 0, monitor=False, once=False, stream=stream)
    assert_finds_the_truth(live.catalog(), live.folder)
    assert len(sizes) >= 3
    assert [path.name for path in tmp_path.iterdir()] == [spool.STATE]
