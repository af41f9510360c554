"""PostgreSQL and Redis, with the web server and the workers as processes of their own."""

import contextlib
import json
import os
import re
import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
import requests
import yaml

from tests.browser.conftest import browser, browser_problems, open_page  # noqa: F401
from tests.faults.services import Broker, Relay
from tests.webapp.server import free_port, self_signed, wait_for

pytestmark = pytest.mark.faults

DOCKER = Path(__file__).parents[2] / "docker"


@pytest.fixture
def company(new_site, postgres, broker):
    """One web server, and two workers of one process each."""
    with new_site(DATABASE_URL=postgres.new_database(f"site_{broker.port}"), REDIS_URL=broker.url) as site:
        site.spawn("web", "--port", site.port)
        site.workers = [site.spawn("worker", "--workers", 1) for _ in range(2)]
        site.wait_until_healthy(*site.processes)
        yield site


def test_the_database_is_restarted_in_mid_run(company, postgres):
    run = company.halfway()
    postgres.crash()
    company.release()
    assert company.account().get(f"runs/{run}").status_code == 503
    wait_for(lambda: "Housekeeping has to wait" in company.log)
    postgres.start()
    company.wait_until_healthy()
    company.assert_undisturbed(run)


def test_connections_to_the_broker_and_the_database_go_half_open_in_mid_run(new_site, postgres, broker):
    with Relay(postgres.port) as to_database, Relay(broker.port) as to_broker:
        variables = {
            "DATABASE_URL": postgres.new_database("half_open").replace(str(postgres.port), str(to_database.port)),
            "REDIS_URL": f"redis://127.0.0.1:{to_broker.port}/0",
            "HYPOBEAM_DATABASE_TIMEOUT_SECONDS": "5",
        }
        with new_site(**variables) as site:
            site.spawn("web", "--port", site.port)
            site.spawn("worker", "--workers", 2)
            site.wait_until_healthy(*site.processes)
            run = site.halfway()
            to_database.go_silent()
            to_broker.go_silent()
            site.release()
            # This one is queued over the web server's dead connections, for a worker that listens on another.
            site.assert_undisturbed(site.account().start_run(site.project))
            site.assert_undisturbed(run)
            assert "the database was silent for 5 s" in site.log


@pytest.mark.parametrize(
    ("host", "is_trusted", "connects"),
    [("127.0.0.1", True, True), ("127.0.0.1", False, False), ("localhost", True, False)],
)
def test_celery_checks_the_brokers_certificate_and_name(tmp_path, host, is_trusted, connects):
    certificate, key = self_signed(tmp_path)
    port = free_port()
    tls = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    variables = {"HYPOBEAM_DATA": str(tmp_path), "REDIS_URL": f"rediss://{host}:{port}/0"}
    variables |= {"SSL_CERT_FILE": str(certificate)} if is_trusted else {}
    variables["DJANGO_SETTINGS_MODULE"] = "hypobeam_web.settings"
    # Without a URL, Celery would turn to a default broker.
    program = (
        "from hypobeam_web.jobs.celery import app; connection = app.connection();"
        f"assert connection.port == {port}; connection.ensure_connection(max_retries=0)"
    )
    with Broker(*tls):
        done = subprocess.run(
            [sys.executable, "-c", program], env=os.environ | variables, capture_output=True, check=False
        )
    assert (done.returncode == 0, b"CERTIFICATE_VERIFY_FAILED" in done.stderr) == (connects, not connects)


def test_tasks_are_delivered_twice_and_a_workers_machine_is_lost(company, broker):
    run = company.halfway()
    (queue,) = broker.client.keys("hypobeam-*") or wait_for(lambda: broker.client.keys("hypobeam-*"))
    broker.client.lpush(queue, *broker.client.lrange(queue, 0, -1) * 3)
    company.workers[0].kill()
    company.release()
    company.assert_undisturbed(run)
    wait_for(lambda: not broker.client.llen(queue), "the extra messages to be taken")
    company.assert_undisturbed(run)


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_backup_of_a_busy_server_is_restored_elsewhere(new_site, postgres, tmp_path, database):
    def variables(name):
        return {"DATABASE_URL": postgres.new_database(name)} if database == "postgresql" else {}

    backup = tmp_path / "backup.zip"
    with new_site("old", **variables("before")) as old, new_site("new", **variables("after")) as new:
        old.serve()
        done = old.begin_run()
        old.assert_undisturbed(done)
        unfinished = old.halfway()
        old.command("backup", backup)
        assert "already serving" in old.command("restore", backup, check=False).stderr
        old.stop()
        shutil.rmtree(old.data)

        (tmp_path / "cut.zip").write_bytes(backup.read_bytes()[:-500])
        assert new.command("restore", tmp_path / "cut.zip", check=False).returncode == 2
        new.command("restore", backup)
        assert "in use" in new.command("restore", backup, check=False).stderr
        # The old token, at the old address.
        new.port, new.url = old.port, old.url
        new.serve()
        old.assert_undisturbed(done)
        old.assert_undisturbed(unfinished)


@contextlib.contextmanager
def nginx(folder, port, upstream):
    """With the configuration that docker/ ships. Gives its certificate."""
    if not (binary := shutil.which("nginx")):
        pytest.skip("nginx is not installed")
    certificate, _ = self_signed(folder)
    server = (DOCKER / "nginx.conf").read_text()
    for shipped, ours in {
        "web:8000": f"127.0.0.1:{upstream}",
        "443": f"127.0.0.1:{port}",
        "/etc/nginx/tls": folder,
    }.items():
        server = server.replace(shipped, str(ours))
    paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    main = f"daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/nginx.log; events {{}}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {paths}\n{server} }}")
    command = [binary, "-e", folder / "nginx.log", "-c", folder / "nginx.conf"]
    with (folder / "nginx.log").open("a") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            yield certificate
        finally:
            process.terminate()


def test_nginx_logs_no_secret_of_a_link_while_the_app_is_down(tmp_path):
    def status():
        with contextlib.suppress(requests.ConnectionError):
            return requests.get(link, headers={"Referer": link}, verify=certificate, timeout=30).status_code

    link = f"https://127.0.0.1:{(port := free_port())}/s/SECRET/"
    with nginx(tmp_path, port, free_port()) as certificate:
        assert wait_for(status) == 502
    assert "SECRET" not in (tmp_path / "nginx.log").read_text()


def test_the_compose_files_commands_serve_behind_nginx(new_site, postgres, broker, open_page, tmp_path):  # noqa: F811
    services, port = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"], free_port()
    given = services["web"]["environment"]
    variables = {name: re.sub(r"\$\{\w+:-(.*)\}", r"\1", value) for name, value in given.items() if value}
    url = f"https://127.0.0.1:{port}"
    variables |= {"DATABASE_URL": postgres.new_database("compose"), "REDIS_URL": broker.url, "HYPOBEAM_URL": url}
    with new_site(**variables) as site, nginx(tmp_path, port, site.port) as certificate:
        assert "no issues" in site.command("manage", "check", "--deploy", "--fail-level", "WARNING").stdout
        on_loopback = {"0.0.0.0": "127.0.0.1", "8000": site.port}
        for service in ("web", "worker"):
            site.spawn(*(on_loopback.get(word, word) for word in services[service]["command"][1:]))
        site.url, site.client_options = url, {"verify": ssl.create_default_context(cafile=certificate)}
        site.wait_until_healthy(*site.processes)
        health_check = json.loads(
            re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", (DOCKER / "Dockerfile").read_text(), re.S)[1]
        )
        subprocess.run(
            [sys.executable, *(word.replace("8000", str(site.port)) for word in health_check[1:])], check=True
        )

        run, account = site.begin_run(), site.account()
        site.assert_undisturbed(run)
        with (tmp_path / "large.bin").open("wb") as large:
            large.truncate(500_000_000)
        file = account.upload(account.new_project(), tmp_path / "large.bin")
        assert account.call("GET", f"files/{file}")["size"] == 500_000_000
        account.call("DELETE", f"files/{file}")

        page = open_page(url, ignore_https_errors=True, viewport={"width": 900, "height": 600})
        page.goto(f"/runs/{run}/viewer/")
        page.get_by_label("Username").fill(account.name)
        page.get_by_label("Password").fill(account.password)
        page.get_by_role("button", name="Log in").click()
        page.wait_for_selector(".viewer[aria-busy=false]")
        assert all(cookie["secure"] and cookie["httpOnly"] for cookie in page.context.cookies())
        page.close()

    lines = [json.loads(line) for line in site.log.splitlines() if line.startswith("{")]
    assert {"method": "POST", "status": 200, "user": "owner"}.items() <= next(
        line for line in lines if "route" in line
    ).items()
    assert sum(line.get("kind") == "chunk" for line in lines) == 5
