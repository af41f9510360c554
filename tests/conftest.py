import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.webapp.fixtures"]


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keeps the tests' travel-time tables out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYPOBEAM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def field_data():
    folder = os.environ.get("HYPOBEAM_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set HYPOBEAM_FIELD_DATA to the folder of field recordings")
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has every prerequisite, so a skip there means that something went untested."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped under CI: {report.longrepr}"
    return report
