"""The app serves its manual, and every link into it and within it leads somewhere."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from django.urls import get_resolver

from hypobeam_ui import manual
from hypobeam_ui.terms import TERMS
from hypobeam_web.common.manual import PARTS
from tests.webapp.test_every_url import patterns

ROOT = Path(__file__).parents[2]


def test_every_link_leads_to_a_page_and_a_heading_that_exist(client):
    templates = "".join(path.read_text() for path in (ROOT / "frontend").rglob("*.html"))
    parts = [*PARTS.values(), *(term.manual for term in TERMS.values()), *re.findall(r'{% manual "(.*?)"', templates)]
    links = {*(manual.PREFIX + part for part in parts), *(link for page in manual.pages() for link in page.links)}
    links = {link for link in links | {page.url for page in manual.pages()} if not link.startswith("https:")}
    answers = {path: client.get(path) for path in {link.partition("#")[0] for link in links}}
    bodies = {path: answer.getvalue() for path, answer in answers.items() if answer.status_code == 200}
    broken = [
        path + mark + anchor
        for path, mark, anchor in (link.partition("#") for link in links)
        if path not in bodies or (anchor and f' id="{anchor}"'.encode() not in bodies[path])
    ]
    assert len(links) > 100
    assert sorted(broken) == []
    assert not [page.name for page in manual.pages() if " style=" in page.html]


def test_the_parts_are_those_of_routes_that_exist():
    names = {name for name, _ in patterns(get_resolver().url_patterns)}
    assert set(PARTS) <= names | {name.partition(":")[0] for name in names}


def test_a_page_links_to_its_part(client, project, owner):
    client.force_login(owner)
    for page, part in (("files/", "workspace#files"), ("team/", "teams")):
        assert f'href="/manual/{part}"' in client.get(project.get_absolute_url() + page).text


def test_search_puts_headings_first_and_keeps_the_query_as_text(client):
    page, section, _ = client.get("/manual/", {"q": "GRADES"}).context["hits"][0]
    assert (page.name, section.anchor) == ("trust", "grades")
    assert all(re.search(r"\bring", section.text, re.IGNORECASE) for _, section, _ in manual.search("ring"))
    nothing = client.get("/manual/", {"q": "<b>nowhere"}).text
    assert "No section has" in nothing and "<b>" not in nothing


@pytest.mark.parametrize("name", ["conf.py", "../pyproject.toml", "images", "trust.md"])
def test_nothing_else_is_served(client, name):
    assert client.get(f"/manual/{name}").status_code == 404


def test_the_wheel_and_the_image_carry_the_whole_manual(tmp_path):
    """Lays the files out as the wheel does, and reads them with no checkout above."""
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    copied = " ".join(re.findall(r"^COPY (.*)", (ROOT / "docker/Dockerfile").read_text(), re.MULTILINE)).split()
    for source, target in wheel["force-include"].items():
        assert source in copied
        assert f"!{source}" in (ROOT / "docker/Dockerfile.dockerignore").read_text().split()
        (tmp_path / target).parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, tmp_path / target)
    shutil.copy(manual.__file__, tmp_path / "hypobeam_ui")
    listing = [sys.executable, "-c", "import manual; print(*manual.sources(), sep=',', end='')"]
    found = subprocess.run(listing, cwd=tmp_path / "hypobeam_ui", capture_output=True, text=True, check=True).stdout
    assert found.split(",") == list(manual.sources())
