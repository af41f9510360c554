"""Real Hypobeam processes for tests and benchmarks, and a client of their API."""

import contextlib
import os
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import httpx

HYPOBEAM = str(Path(sys.executable).with_name("hypobeam"))
PATIENCE = 240
"""Seconds. A first run compiles the kernels, perhaps on a busy machine."""


def wait_for(condition, what="the condition", timeout=PATIENCE, pause=0.1):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s in vain for {what}"
        time.sleep(pause)
    return value


def self_signed(folder):
    """The paths of a new certificate for 127.0.0.1, and of its key."""
    certificate, key = folder / "fullchain.pem", folder / "privkey.pem"
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return certificate, key


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def chosen_services():
    """Variables for a database of its own on the servers named for tests; none where the embedded ones are used."""
    variables = {"REDIS_URL": url} if (url := os.environ.get("HYPOBEAM_TEST_REDIS_URL")) else {}
    if not (url := os.environ.get("HYPOBEAM_TEST_DATABASE_URL")):
        yield variables
        return
    import psycopg

    name = f"hypobeam_{secrets.token_hex(6)}"
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield variables | {"DATABASE_URL": urlsplit(url)._replace(path=f"/{name}").geturl()}
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def log_in(url, name, password):
    """The cookies of a new session."""
    with httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as pages:
        form = {"csrfmiddlewaretoken": pages.get("/accounts/login/").cookies["hypobeam_csrf"]}
        assert pages.post("/accounts/login/", data=form | {"username": name, "password": password}).status_code == 302
        return dict(pages.cookies)


class Account(httpx.Client):
    """An API client whose paths start at /api/v1/."""

    def __init__(self, url, name, password, token, **options):
        headers = {"Authorization": f"Bearer {token}"}
        super().__init__(base_url=f"{url}/api/v1/", headers=headers, timeout=PATIENCE, trust_env=False, **options)
        self.url, self.name, self.password, self.token = url, name, password, token
        self._session = None

    def call(self, method, path, **options):
        response = self.request(method, path, **options)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response.json() if response.content else None

    def session(self):
        """The cookies of a login."""
        self._session = self._session or log_in(self.url, self.name, self.password)
        return self._session

    def new_project(self, name="Test site", *files):
        project = self.call("POST", "projects", json={"name": name})["id"]
        for path in files:
            self.upload(project, path)
        return project

    def upload(self, project, path):
        with Path(path).open("rb") as content:
            return self.call("POST", f"projects/{project}/files", files={"file": content})["id"]

    def imported(self, file):
        """The file's description once its import is over, however it ended."""
        return self.watch(f"files/{file}", lambda found: found["state"] not in ("queued", "importing"))

    def start_run(self, project, **body):
        return self.call("POST", f"projects/{project}/runs", json=body)["id"]

    def ended(self, run):
        return self.watch(f"runs/{run}", lambda found: found["state"] not in ("queued", "running"))

    def catalog(self, run):
        """The text of catalog.csv, once the run is done."""
        found = self.ended(run)
        assert found["state"] == "done", found
        return self.get(f"runs/{run}/catalog.csv").raise_for_status().text

    def watch(self, path, condition, **options):
        return wait_for(lambda: condition(found := self.call("GET", path)) and found, f"a change in {path}", **options)


class Server:
    """Commands of `hypobeam` on one data folder. Leaving its ``with`` block stops whatever it started."""

    def __init__(self, folder, data=None, **variables):
        self.folder = Path(folder)
        self.data = data or self.folder / "data"
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client_options = {}
        own = ("HYPOBEAM_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "DJANGO_")
        self.variables = {name: value for name, value in os.environ.items() if not name.startswith(own)} | variables
        self.processes = []
        self._accounts = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        for account in self._accounts.values():
            account.close()

    @property
    def log(self):
        return (self.folder / "server.log").read_text()

    def command(self, *arguments, check=True, **options):
        """Runs a command to its end."""
        line = [HYPOBEAM, *map(str, arguments), "--data", str(self.data)]
        done = subprocess.run(line, env=self.variables, cwd=self.folder, capture_output=True, text=True, **options)
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def spawn(self, *arguments):
        line = [HYPOBEAM, *map(str, arguments), "--data", str(self.data)]
        with (self.folder / "server.log").open("a") as log:
            self.processes.append(subprocess.Popen(line, env=self.variables, cwd=self.folder, stdout=log, stderr=log))
        return self.processes[-1]

    def serve(self, *arguments):
        process = self.spawn("serve", "--port", self.port, "--workers", 2, *arguments)
        self.wait_until_healthy(process)
        return process

    def wait_until_healthy(self, *processes):
        with httpx.Client(trust_env=False, timeout=PATIENCE, **self.client_options) as client:

            def healthy():
                assert all(process.poll() is None for process in processes), self.log
                with contextlib.suppress(httpx.TransportError):
                    return client.get(f"{self.url}/healthz").status_code == 200

            wait_for(healthy, "/healthz")

    def stop(self):
        for process in self.processes:
            process.terminate()
        while self.processes:
            self.processes.pop().wait(PATIENCE)

    def account(self, name="owner", *flags):
        """Made on first use, which takes a second or two."""
        if name not in self._accounts:
            lines = self.command("adduser", name, "--print-token", *flags).stdout.splitlines()
            password = next(line.split()[-1] for line in lines if "password:" in line)
            self._accounts[name] = Account(self.url, name, password, lines[-1], **self.client_options)
        return self._accounts[name]
