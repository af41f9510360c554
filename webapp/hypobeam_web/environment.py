"""Reads the configuration, all of which comes from environment variables and the data folder."""

import contextlib
import os
import secrets
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from django.core.exceptions import ImproperlyConfigured


def data_folder() -> Path:
    folder = Path(os.environ.get("HYPOBEAM_DATA") or "hypobeam-data").expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for part in ("files", "tmp"):
        (folder / part).mkdir(exist_ok=True)
    return folder


def secret_key(folder: Path) -> str:
    """The key given in the environment, or else this data folder's own."""
    if given := os.environ.get("HYPOBEAM_SECRET_KEY"):
        return given
    path = folder / "secret-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
            draft.write(secrets.token_urlsafe(64))
            draft.flush()
            os.fsync(draft.fileno())
            # Of several processes starting at once, only one can make the link, and it names a whole key.
            try:
                os.link(draft.name, path)
            except OSError:
                if not path.exists():
                    path.touch(mode=0o600)
                    path.write_text(Path(draft.name).read_text())
    return path.read_text().strip()


def number(name: str, default: float) -> float:
    text = os.environ.get(name)
    try:
        return float(text) if text else default
    except ValueError:
        raise ImproperlyConfigured(f"{name} must be a number, not {text!r}") from None


def database(folder: Path) -> dict[str, Any]:
    import dj_database_url

    url = os.environ.get("DATABASE_URL")
    chosen: dict[str, Any] = (
        dict(dj_database_url.parse(url))
        if url
        else {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "hypobeam.sqlite3"}
    )
    if chosen["ENGINE"].endswith("sqlite3"):
        # A transaction that takes the write lock at its start waits its turn; one that takes it later fails at once.
        chosen["OPTIONS"] = {
            "transaction_mode": "IMMEDIATE",
            "timeout": 60,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        }
    else:
        if chosen["ENGINE"] == "django.db.backends.postgresql":
            chosen["ENGINE"] = "hypobeam_web.common.postgresql"
        chosen.setdefault("OPTIONS", {}).setdefault("connect_timeout", 5)
    return chosen | {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}


def public_url() -> str:
    """The address that users type, as a browser spells its origin; empty where the app is served on loopback alone."""
    if not (url := os.environ.get("HYPOBEAM_URL", "").strip().rstrip("/")):
        return ""
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        default_port = {"http": 80, "https": 443}.get(parts.scheme)
        if default_port and parts.hostname and not (parts.path or parts.query or parts.fragment or parts.username):
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname.encode("idna").decode()
            return f"{parts.scheme}://{host}" + ("" if parts.port in (None, default_port) else f":{parts.port}")
    raise ImproperlyConfigured(f"HYPOBEAM_URL must look like https://hypobeam.example.com, not {url!r}")


def mail_server() -> tuple[str, str, int, str, str]:
    """Scheme, host, port, user and password from EMAIL_URL. The host is empty where mail is not set up."""
    parts = urlsplit(os.environ.get("EMAIL_URL", ""))
    ports = {"": 25, "smtp": 25, "smtp+tls": 587, "smtps": 465}
    if parts.scheme not in ports:
        raise ImproperlyConfigured("EMAIL_URL must start with smtp://, smtp+tls:// or smtps://")
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    return parts.scheme, parts.hostname or "", parts.port or ports[parts.scheme], user, password
