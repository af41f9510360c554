"""Configuration, as it is read from the environment."""

import re
from pathlib import Path

import pytest
import yaml
from django.core.exceptions import ImproperlyConfigured

from hypobeam_web import environment


def test_each_data_folder_keeps_a_private_key_of_its_own(tmp_path_factory, monkeypatch):
    monkeypatch.delenv("HYPOBEAM_SECRET_KEY", raising=False)
    one, other = tmp_path_factory.mktemp("one"), tmp_path_factory.mktemp("other")
    assert environment.secret_key(one) == environment.secret_key(one) != environment.secret_key(other)
    assert (one / "secret-key").stat().st_mode & 0o077 == 0


def test_a_mail_address_gives_its_port_and_an_unquoted_password(monkeypatch):
    monkeypatch.setenv("EMAIL_URL", "smtp+tls://alerts%40example.com:p%2Fw@mail.example.com")
    assert environment.mail_server() == ("smtp+tls", "mail.example.com", 587, "alerts@example.com", "p/w")


@pytest.mark.parametrize(
    ("variable", "value", "read"),
    [
        ("HYPOBEAM_URL", "hypobeam.example.com", environment.public_url),
        ("HYPOBEAM_URL", "https://example.com/hypobeam", environment.public_url),
        ("HYPOBEAM_URL", "https://example.com:port", environment.public_url),
        ("EMAIL_URL", "imap://mail.example.com", environment.mail_server),
        ("HYPOBEAM_MAX_UPLOAD_GB", "20 GB", lambda: environment.number("HYPOBEAM_MAX_UPLOAD_GB", 1)),
    ],
)
def test_a_bad_value_is_refused_by_name(monkeypatch, variable, value, read):
    monkeypatch.setenv(variable, value)
    with pytest.raises(ImproperlyConfigured, match=variable):
        read()


@pytest.mark.parametrize(
    ("typed", "origin"),
    [
        ("HTTPS://Hypobeam.Example.com:443/", "https://hypobeam.example.com"),
        ("http://example.com:80", "http://example.com"),
        ("http://example.com:443", "http://example.com:443"),
        ("https://Bücher.example", "https://xn--bcher-kva.example"),
        ("http://[::1]:8000", "http://[::1]:8000"),
    ],
)
def test_the_address_is_spelt_as_a_browser_sends_it(monkeypatch, typed, origin):
    monkeypatch.setenv("HYPOBEAM_URL", typed)
    assert environment.public_url() == origin


def test_the_compose_file_passes_on_every_documented_variable():
    top = Path(__file__).parents[2]
    documented = set(re.findall(r"^\| `([A-Z_]+)` \|", (top / "docs/deployment.md").read_text(), re.M))
    services = yaml.safe_load((top / "docker/compose.yaml").read_text())["services"]
    for name in ("web", "worker"):
        assert set(services[name]["environment"]) == documented - {"HYPOBEAM_DATA"}
