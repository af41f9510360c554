"""Fixtures that the web, browser and fault tests share."""

import shutil

import pytest

from tests.webapp.server import Server, chosen_services


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that use the server go to one test process, so that there is one server."""
    for item in items:
        if "server" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group("server"))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real `hypobeam serve`, on a data folder whose path is too long for a socket."""
    folder = tmp_path_factory.mktemp("server")
    with chosen_services() as variables, Server(folder, folder / ("a long name " * 10).strip(), **variables) as running:
        running.serve()
        yield running
    assert "Traceback" not in running.log, running.log


@pytest.fixture(scope="session")
def account(server):
    """An API client of that server, for the user `owner`."""
    return server.account()


@pytest.fixture(scope="session")
def tiny_survey(tmp_path_factory):
    """A folder with a synthetic survey: 8 s on 16 tools, five events, and its truth.csv."""
    from hypobeam.synth import scenarios

    folder = tmp_path_factory.mktemp("tiny") / "tiny"
    scenarios.write(scenarios.build("frac-demo", tiny=True), folder)
    return folder


@pytest.fixture(scope="session")
def tiny_zip(tiny_survey):
    return zipped(tiny_survey, tiny_survey.parent)


@pytest.fixture(scope="session")
def finished_run(account, tiny_zip):
    """The API's description of a finished run of that survey on the server. Shared, so change nothing in it."""
    run = account.ended(account.start_run(account.new_project("Tiny demo", tiny_zip)))
    assert run["state"] == "done", run
    return run


def zipped(folder, into):
    """A zip with the folder at its top, as file managers make them."""
    return into / shutil.make_archive(str(into / folder.name), "zip", folder.parent, folder.name)
