"""The commands, against a real `hypobeam serve`."""

import hashlib
import subprocess

import httpx
import numpy as np
import pytest

from tests.webapp.fixtures import zipped
from tests.webapp.samples import assert_finds_the_truth, files_of, packed, piece
from tests.webapp.server import HYPOBEAM, wait_for


@pytest.mark.parametrize(("method", "metres"), [("joint", 5), ("beam", 25 * np.sqrt(3))])
def test_two_wells_through_the_api(account, field_data, tmp_path, method, metres):
    folder = field_data / "two-wells"
    run = account.start_run(account.new_project("two-wells", zipped(folder, tmp_path)), method=method)
    assert_finds_the_truth(account.catalog(run), folder, metres)


def test_the_api_describes_itself_and_assets_are_served(server):
    with httpx.Client(base_url=server.url, trust_env=False) as client:
        assert "/api/v1/projects/{project_id}/runs" in client.get("/api/v1/openapi.json").json()["paths"]
        assert client.get("/static/hypobeam/app.css").headers["content-type"].startswith("text/css")


@pytest.mark.parametrize(
    ("call", "is_slow"),
    [
        *((f"POST {path}", True) for path in ("projects/import", "reports/1/versions", "runs/1/shares")),
        *((f"GET {path}", True) for path in ("projects/1/archive", "reports/1/preview.pdf")),
        *((f"GET {path}", False) for path in ("projects/1/import", "reports/1/versions")),
    ],
)
def test_slow_calls_leave_the_pages_their_threads(call, is_slow):
    from hypobeam_web import asgi

    method, path = call.split()
    assert (asgi._pool(method, f"/api/v1/{path}") is not asgi._pool("GET", "/")) == is_slow


def test_a_port_or_data_folder_in_use_is_refused_in_one_line(server):
    for port, cause in ((server.port, f"port {server.port}"), (0, "already serving")):
        refused = server.command("serve", "--port", port, check=False)
        assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
        assert cause in refused.stderr


def test_a_name_cannot_be_taken_twice(server, account):
    refused = server.command("adduser", account.name.upper(), check=False)
    assert refused.returncode == 2
    assert "already" in refused.stderr


def test_watch_copes_with_half_written_late_and_repeated_files(server, account, tiny_survey, tmp_path):
    project = account.new_project()
    site = packed(files_of(tiny_survey, recordings=False))
    account.call("POST", f"projects/{project}/files", files={"file": ("site.zip", site)})
    early, late = piece(tiny_survey, 0, 4.2), piece(tiny_survey, 4.2, 8)
    (tmp_path / "b.mseed").write_bytes(late[: len(late) // 2 + 100])
    (tmp_path / "c.mseed.part").write_bytes(late)

    def listed(field):
        return [file[field] for file in account.call("GET", f"projects/{project}/files")["items"]]

    command = [HYPOBEAM, "watch", tmp_path, "--project", f"{server.url}/projects/{project}/", "--token", account.token]
    with subprocess.Popen(command, env=server.variables, stdout=subprocess.PIPE, text=True) as watcher:
        try:
            wait_for(lambda: "b.mseed" in listed("name"))
            (tmp_path / "b.mseed").write_bytes(late)
            (tmp_path / "day 1").mkdir()
            (tmp_path / "day 1" / "a.mseed").write_bytes(early)
            # The worker takes the checksums, by which the next start knows what the server has.
            wait_for(lambda: {hashlib.sha256(part).hexdigest() for part in (early, late)} <= set(listed("sha256")))
        finally:
            watcher.terminate()
    again = subprocess.run([*command, "--once"], env=server.variables, capture_output=True, text=True, check=True)
    assert "Sent" not in again.stdout
    run = account.call("POST", f"projects/{project}/monitoring/stop")["run_id"]
    assert_finds_the_truth(account.catalog(run), tiny_survey)
    assert sorted(listed("name")) == ["b.mseed", "day 1/a.mseed", "site.zip"]
