"""The few API calls that a watcher makes."""

import contextlib
import re
import ssl
import time
from collections.abc import Callable, Iterator
from http import HTTPStatus
from typing import IO, Any, TypeVar

import requests

from hypobeam.cli import say
from hypobeam.errors import InputError

PIECE = 8 << 20
PAGE = 1000
LONGEST_PAUSE = 10.0
_LATER = {408, 409, 429}
Answer = TypeVar("Answer")


class TryLaterError(Exception):
    """The server or the network cannot take it now."""


class RefusedError(InputError):
    """The server will never take this one request."""


def patiently(call: Callable[[], Answer]) -> Answer:
    pause = 0.25
    while True:
        try:
            return call()
        except TryLaterError as error:
            if pause == 0.25:
                say(f"Waiting: {error}")
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE)


def bad_certificate(error: BaseException | None) -> str | None:
    """What is wrong with the certificate, if that caused the error. Any other TLS error may be a bad link's."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error.verify_message if isinstance(error, ssl.SSLCertVerificationError) else None


class Client:
    def __init__(self, url: str, token: str, project: str) -> None:
        page = re.match(r"(?:(https?://[^/]+)/projects/)?([0-9a-f-]{36})(?:/|$)", project.strip().lower())
        if not page:
            raise InputError(f"--project {project!r} is neither a project's id nor the address of its page.")
        self.url, self.project = (page[1] or url).rstrip("/"), page[2]
        if not self.url.startswith(("http://", "https://")):
            raise InputError(f"--url {url!r} must start with http:// or https://.")
        self._session = requests.Session()
        self._session.headers["Authorization"] = f"Bearer {token.strip()}"

    def call(self, method: str, path: str, **options: Any) -> Any:
        try:
            answer = self._session.request(
                method, f"{self.url}/api/v1/{path}", timeout=60, allow_redirects=False, **options
            )
        except requests.RequestException as error:
            if refusal := bad_certificate(error):
                raise InputError(f"{self.url} has a certificate that cannot be trusted: {refusal}") from None
            raise TryLaterError(f"{self.url} does not answer") from None
        try:
            content = answer.json()
        except ValueError:
            content = {"detail": f"{self.url} answered {answer.status_code} {answer.reason}"}
        if answer.status_code == HTTPStatus.OK:
            return content
        if answer.status_code == HTTPStatus.UNAUTHORIZED:
            raise InputError("The server does not accept this token. Make a new one on your account's page.")
        if answer.status_code == HTTPStatus.NOT_FOUND and path.startswith("projects/"):
            raise InputError(f"{self.url} has no project {self.project} that this token may see.")
        if answer.status_code == HTTPStatus.FORBIDDEN:
            raise InputError("This token's user may only view the project. Use an analyst's or an owner's.")
        later = answer.status_code in _LATER or answer.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR
        raise (TryLaterError if later else RefusedError)(str(content.get("detail")))

    def files(self) -> Iterator[dict[str, Any]]:
        """The project's files, the newest first."""
        offset = 0
        while page := self.call("GET", f"projects/{self.project}/files", params={"limit": PAGE, "offset": offset})[
            "items"
        ]:
            yield from page
            offset += len(page)

    def start_monitoring(self) -> str:
        """The address of the page of the live run."""
        run = self.call("POST", f"projects/{self.project}/monitoring/start", json={})["run_id"]
        return f"{self.url}/runs/{run}/"

    def send(self, name: str, content: IO[bytes], size: int, fingerprint: str) -> None:
        """Sends the first `size` bytes, going on from wherever an earlier try stopped."""
        announced = {"name": name, "size": size, "fingerprint": fingerprint}
        upload = self.call("POST", f"projects/{self.project}/uploads", json=announced)
        while (offset := upload["offset"]) < size:
            content.seek(offset)
            if not (piece := content.read(min(PIECE, size - offset))):
                # The server drops an abandoned upload by itself.
                with contextlib.suppress(requests.RequestException):
                    self._session.delete(f"{self.url}/api/v1/uploads/{upload['id']}", timeout=60)
                raise RefusedError("it shrank while it was being sent")
            upload = self.call("PATCH", f"uploads/{upload['id']}", params={"offset": offset}, data=piece)
