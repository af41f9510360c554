"""Faults of `hypobeam serve`. After each, a run ends as an undisturbed one would, or fails clearly and can go on."""

import contextlib
import os
import re
import signal
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.faults.services import descendants, is_running, small_disk
from tests.webapp.samples import ARCHIVE
from tests.webapp.server import log_in, wait_for

pytestmark = pytest.mark.faults


def jobs(site, run):
    """State and attempts of the run's chunks."""
    with contextlib.closing(sqlite3.connect(site.data / "hypobeam.sqlite3")) as database:
        query = "SELECT state, attempts FROM jobs_job WHERE subject = ? AND kind = 'chunk' ORDER BY id"
        return database.execute(query, [run]).fetchall()


def test_a_pool_child_is_killed(site):
    run = site.halfway()
    site.kill(site.held[0])
    site.release()
    site.assert_undisturbed(run)
    assert sorted(attempts for _, attempts in jobs(site, run)) == [1, 1, 1, 1, 2]


@pytest.mark.parametrize("process", ["celery", "valkey", "uvicorn"])
def test_the_worker_broker_or_web_server_is_killed(site, process):
    run, victim = site.halfway(), site.child(process)
    site.kill(victim)
    wait_for(lambda: not is_running(victim))
    site.release()
    site.wait_until_healthy()
    site.assert_undisturbed(run)
    # And both of the worker's processes still take work.
    later = site.halfway()
    site.release()
    site.assert_undisturbed(later)


def test_a_worker_that_was_given_up_for_dead_wakes_and_doubles_nothing(site):
    run = site.halfway()
    sleeper = site.held[0]
    # Stopped while it held SQLite's lock, it would stop everyone.
    with contextlib.closing(sqlite3.connect(site.data / "hypobeam.sqlite3", timeout=60)) as database:
        database.execute("BEGIN IMMEDIATE")
        os.kill(sleeper, signal.SIGSTOP)
    try:
        site.release()
        site.assert_undisturbed(run)
    finally:
        os.kill(sleeper, signal.SIGCONT)
    wait_for(lambda: sleeper not in site.held, "the sleeper to go on")
    # Both processes take a chunk of the next run, so the sleeper has come to the end of its old one.
    later = site.halfway()
    site.release()
    site.assert_undisturbed(later)
    site.assert_undisturbed(run)


def test_a_job_that_always_crashes_stops_and_can_be_tried_again(site):
    (site.switches / "crash").touch()
    run = site.begin_run()
    failed = site.account().ended(run)
    (site.switches / "crash").unlink()
    assert failed["state"] == "failed"
    assert "after 3 attempts" in failed["error"]
    assert ("failed", 3) in jobs(site, run)
    site.account().call("POST", f"runs/{run}/retry")
    site.assert_undisturbed(run)


def test_a_run_is_cancelled_and_taken_up_again(site):
    run = site.halfway()
    assert site.account().call("POST", f"runs/{run}/cancel")["state"] == "cancelled"
    site.release()
    site.assert_undisturbed(site.account().start_run(site.project))
    assert [state for state, _ in jobs(site, run)] == ["done"] + ["cancelled"] * 4
    site.account().call("POST", f"runs/{run}/retry")
    site.assert_undisturbed(run)


def test_a_project_is_deleted_during_its_run(site):
    run, project = site.halfway(), site.project
    site.account().call("DELETE", f"projects/{project}")
    logged = len(site.log)
    site.release()
    site.assert_undisturbed(site.begin_run())
    assert site.account().get(f"runs/{run}").status_code == 404
    assert not (site.data / "files" / "projects" / project).exists()
    assert "Traceback" not in site.log[logged:]


def test_a_worker_is_killed_while_it_publishes(site):
    run = site.begin_run()
    site.assert_undisturbed(run)
    (site.switches / "crash-report").touch()
    link = site.account().call("POST", f"runs/{run}/shares")
    assert not (site.switches / "crash-report").exists()
    assert site.account().get(f"versions/{link['version_id']}/files/report.pdf").content.startswith(b"%PDF")
    assert site.account().call("GET", f"reports/{link['report_id']}/versions")["count"] == 1
    folder = site.data / "files" / "projects" / site.project
    assert [path.parent.name for path in folder.rglob("*.pdf")] == [link["version_id"]]


def test_a_worker_is_killed_while_it_imports_an_archive(site):
    account = site.account()
    (site.switches / "crash-import").touch()
    project = account.call("POST", "projects/import", files={"file": ("sent.zip", ARCHIVE.read_bytes())})["id"]
    assert account.watch(f"projects/{project}/import", lambda found: found["state"] != "importing")["state"] == "done"
    assert not (site.switches / "crash-import").exists()
    (run,) = account.call("GET", f"projects/{project}/runs")["items"]
    assert account.call("GET", f"runs/{run['id']}/events")["count"] == 3
    with contextlib.closing(sqlite3.connect(site.data / "hypobeam.sqlite3")) as database:
        unowned = "SELECT id FROM projects_project WHERE id NOT IN (SELECT project_id FROM projects_membership)"
        assert database.execute(unowned).fetchall() == []


def cut_off(site, method, path, content_type, body, sent):
    """A request whose connection breaks after `sent` bytes of its body."""
    head = (
        f"{method} /api/v1/{path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {site.account().token}\r\n"
        f"Content-Type: {content_type}\r\nContent-Length: {len(body)}\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", site.port)) as connection:
        connection.sendall(head.encode() + body[:sent])


def test_an_upload_is_cut_off(site):
    account, content = site.account(), site.archive.read_bytes()
    project, half = account.new_project(), len(content) // 2
    form = httpx.Request("POST", site.url, files={"file": ("whole.zip", content)})
    cut_off(site, "POST", f"projects/{project}/files", form.headers["content-type"], form.read(), half)

    upload = account.call("POST", f"projects/{project}/uploads", json={"name": "site.zip", "size": len(content)})["id"]
    cut_off(site, "PATCH", f"uploads/{upload}?offset=0", "application/octet-stream", content, half)
    offset = account.watch(f"uploads/{upload}", lambda found: found["offset"])["offset"]
    assert offset <= half
    account.call("PATCH", f"uploads/{upload}?offset={offset}", content=content[offset:])
    site.assert_undisturbed(account.start_run(project))
    assert [file["name"] for file in account.call("GET", f"projects/{project}/files")["items"]] == ["site.zip"]
    assert list((site.data / "tmp").iterdir()) == []


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(site):
    project = site.account().new_project()
    head = f"POST /api/v1/projects/{project}/files HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {10**12}\r\n"
    for authorization, status in ((f"Authorization: Bearer {site.account().token}\r\n", b"413"), ("", b"401")):
        with socket.create_connection(("127.0.0.1", site.port), timeout=30) as connection:
            connection.sendall(f"{head}{authorization}Content-Type: multipart/form-data; boundary=b\r\n\r\n".encode())
            assert connection.recv(100).split()[1] == status


def test_everything_is_killed_at_once_and_served_again(site):
    run = site.halfway()
    # Acknowledged, but with no worker free to import it.
    waiting = site.account().upload(site.account().new_project(), site.archive)
    supervisor = site.processes.pop()
    kill_all(supervisor)
    site.release()
    site.serve()
    site.account().watch(f"runs/{run}", lambda found: found["progress"] > 0.3, timeout=60)
    site.assert_undisturbed(run)
    assert site.account().imported(waiting)["state"] == "imported"


def kill_all(supervisor):
    for pid in (supervisor.pid, *descendants(supervisor.pid)):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    supervisor.wait()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_no_process_outlives_the_server_and_its_run_resumes(site, number, status):
    run, supervisor = site.halfway(), site.processes.pop()
    family = descendants(supervisor.pid)
    supervisor.send_signal(number)
    assert supervisor.wait(60) == status
    wait_for(lambda: not any(map(is_running, family)), "the children to end", timeout=30)
    site.release()
    site.serve()
    site.assert_undisturbed(run)


def test_the_disk_fills(new_site, tmp_path):
    with small_disk(tmp_path / "disk", 120) as disk, new_site(data=disk / "data", HYPOBEAM_MIN_FREE_GB="0.001") as site:
        site.serve()
        run, account = site.halfway(), site.account()
        with contextlib.suppress(OSError), (disk / "ballast").open("wb", buffering=0) as ballast:
            while ballast.write(bytes(1 << 16)):
                pass
        refused = account.post(f"projects/{site.project}/files", files={"file": ("more.csv", b"1,2,3")})
        assert (refused.status_code, "disk is full" in refused.text) == (507, True)
        site.release()
        wait_for(lambda: "full" in site.log or account.call("GET", f"runs/{run}")["state"] != "running")
        (disk / "ballast").unlink()
        if (ended := account.ended(run))["state"] == "failed":
            assert "disk is full" in ended["error"]
            account.call("POST", f"runs/{run}/retry")
        site.assert_undisturbed(run)


def test_ten_busy_users_never_find_the_database_locked(site):
    account, logged = site.account(), len(site.log)
    run = site.begin_run()

    def user(number):
        project = account.new_project(f"Site {number}")
        for turn in range(10):
            account.call(
                "POST", f"projects/{project}/files", files={"file": (f"{turn}.csv", b"depth,vp,vs\n0,3000,1700")}
            )
            account.call("PATCH", f"projects/{project}", json={"description": str(turn)})
        account.watch(f"projects/{project}/files?state=imported", lambda found: found["count"] == 10, pause=0.5)
        account.call("DELETE", f"projects/{project}")

    with ThreadPoolExecutor(10) as users:
        list(users.map(user, range(10)))
    site.assert_undisturbed(run)
    assert "locked" not in site.log[logged:]


def test_the_demo_runs_and_prints_a_login_that_works(new_site):
    with new_site() as site:
        site.serve("--demo")
        wait_for(lambda: "Ctrl-C" in site.log)
        assert "ERROR" not in site.log
        name, password = re.search(r"username: (\S+)\s+password: (\S+)", site.log).groups()
        with httpx.Client(base_url=f"{site.url}/api/v1/", cookies=log_in(site.url, name, password)) as client:
            (project,) = client.get("projects").json()["items"]
            assert project["synthetic"]
            path = f"projects/{project['id']}/runs"
            run = wait_for(lambda: (found := client.get(path).json()["items"][0])["finished_at"] and found, pause=0.5)
    assert (run["state"], run["n_located"] > 100) == ("done", True)
