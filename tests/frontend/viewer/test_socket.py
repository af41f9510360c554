import multiprocessing
import os
import signal
from pathlib import Path

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from hypobeam_web.accounts.models import User
from hypobeam_web.runs.models import EventRow
from hypobeam_web.viewer import limit
from tests.frontend.viewer import shared_link
from tests.frontend.viewer.live import Login, serving, stored_run
from tests.frontend.viewer.scenes import event, graphics_libraries
from tests.frontend.viewer.tab import Tab
from tests.webapp.server import wait_for

pytestmark = [pytest.mark.urls("tests.frontend.viewer.shared_link"), pytest.mark.xdist_group("viewer")]


@pytest.fixture
def url(transactional_db):
    with serving() as address:
        yield address


@pytest.fixture
def run(url):
    return stored_run()


@pytest.fixture
def login(run):
    return Login(run.user)


@pytest.fixture
def new_tab(url, run, login):
    return lambda cookies=None, **options: Tab(
        f"{url}/runs/{run.pk}/viewer/", login.session() if cookies is None else cookies, **options
    )


def closing(tab):
    with pytest.raises(ConnectionClosed) as closed:
        tab.until(lambda _: False)
    return closed.value.rcvd.reason


def children():
    return [child for child in multiprocessing.active_children() if child.name == "hypobeam-viewer"]


def test_only_a_member_on_this_site_gets_a_socket(url, new_tab, login):
    outsider = Login(User.objects.create_user("outsider"))
    for refused in (
        lambda: new_tab({}),
        lambda: new_tab(outsider.session()),
        lambda: new_tab(origin="http://127.0.0.1:1"),
        lambda: new_tab(origin=""),
        lambda: Tab(f"{url}/nowhere/", login.session()),
    ):
        with pytest.raises(InvalidStatus, match="403"):
            refused()
    assert not children()
    with new_tab() as tab:
        assert tab.start().state["about"]["total"] == 5


def test_tabs_are_apart_and_each_process_ends_with_its_tab(new_tab):
    with new_tab() as one, new_tab() as other:
        assert one.start().change(colour="depth", min_magnitude=0)["listing"]["shown"] == 2
        assert other.start().state["listing"]["shown"] == 5
        assert other.state["controls"]["colour"] == "time"
        assert len(children()) == 2
    wait_for(lambda: not children() and not limit.count(), "the children to end")


def test_a_chosen_event_is_busy_and_then_has_its_volume_without_any_graphics_library(run, new_tab):
    with new_tab() as tab:
        revision = tab.start().call("trame.trigger", "change", [{"event": "2", "rendering": True}], {})["result"]
        assert tab.until(lambda state: state["revision"] >= revision)["chosen"]["busy"]
        assert tab.until(lambda state: not state["chosen"]["busy"])["chosen"]["volume"] == "energy"
        assert tab.state["chosen"]["url"] == f"/runs/{run.pk}/events/2/"
        assert tab.fetch_arrays() > 10_000
        if (maps := Path(f"/proc/{children()[0].pid}/maps")).exists():
            assert "libvtkRenderingOpenGL2" in maps.read_text()
            assert not graphics_libraries(maps.read_text())


def test_the_browser_can_write_no_state_call_nothing_else_and_read_no_traceback(new_tab):
    with new_tab() as tab:
        before = tab.start().state.copy()
        tab.call("trame.state.update", [{"key": "trame__template_main", "value": "<p>"}, {"key": "new", "value": 1}])
        assert tab.call("trame.state.get")["result"]["state"] == before
        for method in ("viewport.image.push", "viewport.geometry.view.get.export", "application.exit"):
            assert tab.call(method, "1")["error"]["message"] == "Unregistered method called"
        assert tab.call("trame.trigger", "click", [{"x": "far"}], {})["error"].keys() == {"code", "message"}
        assert b"Traceback" not in tab.heard
        assert tab.change(colour="error")["controls"]["colour"] == "error"
        tab.socket.send(bytes(100_000))
        assert "stopped" in closing(tab)


def test_viewers_past_the_cap_are_refused_before_a_process_starts(url, new_tab, settings):
    settings.MAX_VIEWERS = 2
    with Tab(f"{url}/link/MixedCase/") as guest:
        guest.start()
        with Tab(f"{url}/link/MixedCase/") as second_guest:
            assert "Too many" in closing(second_guest)
        with new_tab() as member:
            member.start()
            with new_tab() as third:
                assert "Too many" in closing(third)
            assert len(children()) == 2
        wait_for(lambda: limit.count() == 1, "a viewer to close")
        with new_tab() as member:
            assert member.start().state["about"]["total"] == 5


@pytest.mark.parametrize(
    "end",
    [
        lambda run, login: login.client.logout(),
        lambda run, login: run.project.memberships.all().delete(),
        lambda run, login: User.objects.update(password="another"),
        lambda run, login: run.delete(),
    ],
    ids=["logout", "removed", "new password", "run deleted"],
)
def test_the_socket_closes_when_access_ends(run, login, new_tab, end):
    with new_tab() as tab:
        tab.start()
        end(run, login)
        assert "access" in closing(tab)


def test_an_idle_viewer_closes_and_a_crashed_one_harms_no_other(new_tab, settings):
    with new_tab() as crashing:
        crashing.start()
        (child,) = children()
        with new_tab() as other:
            other.start()
            os.kill(child.pid, signal.SIGKILL)
            assert "stopped unexpectedly" in closing(crashing)
            assert other.change(sort="error")["controls"]["sort"] == "error"
            settings.VIEWER_IDLE_SECONDS = 0.1
            assert "not being used" in closing(other)


def test_new_moved_and_rejected_events_reach_an_open_viewer(run, new_tab):
    def listed(state):
        return [(row["id"], row["magnitude"]) for row in state["listing"]["rows"]]

    with new_tab() as tab:
        tab.start().change(min_magnitude=-0.6)
        EventRow.add(run, [event(6), event(7, status="rejected")], first_number=6)
        run.catalog_changed()
        assert listed(tab.until(lambda state: state["about"]["total"] == 6))[-2:] == [("5", "0.5"), ("6", "1.0")]
        run.events.get(number=3).revise(event(3, magnitude=0.2), run.user, "moved", seen=None)
        run.events.get(number=4).revise(event(4, status="rejected"), run.user, "rejected", seen=None)
        assert listed(tab.until(lambda state: state["about"]["total"] == 5)) == [
            ("3", "0.2"), ("5", "0.5"), ("6", "1.0")
        ]  # fmt: skip
        run.events.filter(number=6).delete()
        run.catalog_changed()
        assert listed(tab.until(lambda state: state["about"]["total"] == 4)) == [("3", "0.2"), ("5", "0.5")]


def test_a_link_reaches_its_own_events_only_until_it_is_revoked(url, monkeypatch):
    with Tab(f"{url}/link/MixedCase/") as tab:
        assert [row["id"] for row in tab.start().state["listing"]["rows"]] == ["1", "2"]
        assert tab.change(event="3")["chosen"] is None
        monkeypatch.setattr(shared_link, "TOKENS", set())
        assert "access" in closing(tab)
