import os
import shutil
import signal
from pathlib import Path

import pytest

import hypobeam
from hypobeam.io.results import catalog_csv
from tests.faults.services import Broker, Postgres, descendants
from tests.webapp.fixtures import zipped
from tests.webapp.server import Server, wait_for

STALE_SECONDS = 10


class Site(Server):
    """A server whose runs can be stopped halfway."""

    def __init__(self, folder, archive, expected, data=None, **variables):
        self.archive, self.expected, self.switches = archive, expected, folder / "switches"
        self.switches.mkdir(parents=True)
        paths = filter(None, [str(Path(__file__).with_name("saboteur")), os.environ.get("PYTHONPATH")])
        sabotage = {"PYTHONPATH": os.pathsep.join(paths), "SABOTEUR": str(self.switches)}
        super().__init__(folder, data, HYPOBEAM_JOB_STALE_SECONDS=str(STALE_SECONDS), **sabotage, **variables)

    def begin_run(self):
        self.project = self.account().new_project("Site", self.archive)
        return self.account().start_run(self.project)

    def halfway(self):
        """Starts a run, and waits until one chunk is stored, two are in hand and the rest are queued."""
        for mark in self.switches.glob("*.held"):
            mark.unlink()
        (self.switches / "hold").touch()
        run = self.begin_run()
        wait_for(lambda: len(self.held) == 2, "two workers to be in mid-chunk")
        return run

    @property
    def held(self):
        return [int(mark.stem) for mark in self.switches.glob("*.held")]

    def release(self):
        (self.switches / "hold").unlink()

    def child(self, word):
        """The id of the topmost process of this server with this word in its command."""
        below = {pid: line for process in self.processes for pid, line in descendants(process.pid).items()}
        return next(pid for pid, line in below.items() if word in line)

    def kill(self, *pids):
        for pid in pids:
            os.kill(pid, signal.SIGKILL)

    def assert_undisturbed(self, run):
        assert self.account().catalog(run) == self.expected


@pytest.fixture(scope="session")
def long_survey(tmp_path_factory, tiny_survey):
    """A zip of a survey of five chunks, and the catalog.csv that the library makes of it."""
    import obspy

    folder = shutil.copytree(tiny_survey, tmp_path_factory.mktemp("long") / "long")
    stream = obspy.read(str(folder / "data" / "*.mseed"))
    for minute in range(1, 5):
        for trace in stream:
            trace.stats.starttime += 60
        stream.write(str(folder / "data" / f"{minute}.mseed"), "MSEED")
    catalog = hypobeam.run(hypobeam.read_survey(folder))
    assert len(catalog.located) >= 25
    return zipped(folder, folder.parent), catalog_csv(catalog)


@pytest.fixture
def new_site(tmp_path, long_survey):
    return lambda name="site", **options: Site(tmp_path / name, *long_survey, **options)


@pytest.fixture
def site(shared_site):
    """`hypobeam serve` with its embedded database and broker. Each test leaves it working for the next."""
    yield shared_site
    for switch in ("hold", "crash"):
        (shared_site.switches / switch).unlink(missing_ok=True)


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory, long_survey):
    with Site(tmp_path_factory.mktemp("site"), *long_survey) as running:
        running.serve()
        yield running


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture
def broker():
    with Broker() as running:
        yield running
