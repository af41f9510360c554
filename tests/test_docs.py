"""The docs' examples run, and their tables are complete."""

import pkgutil
import re
import shlex
import shutil

import matplotlib
import pytest
from matplotlib import pyplot

import hypobeam
from hypobeam.cli import build_app
from hypobeam.survey.columns import COLUMNS
from hypobeam.survey.steps import STEPS
from tests import surface

ROOT = surface.RELEASED.parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    """Its Python, and those of its commands that use the survey `trial`, in order."""
    for language, block in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
        lines = [block] if language == "python" else re.findall(r"^hypobeam (\w+ .*\btrial\b.*)", block, re.MULTILINE)
        yield from ((language, line) for line in lines)


def command(line):
    assert not build_app()(shlex.split(line, comments=True), standalone_mode=False)


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "trial"
    command(f"synth rentsch-two-wells --out {shlex.quote(str(folder))}")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, trial, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(trial, "trial")
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            command(code)
    pyplot.close("all")


def test_the_reference_has_every_name_that_is_exported_or_that_an_example_imports():
    """The guide for contributors shows internal modules, which are not promised."""
    used = {f"hypobeam.{name}" for name in hypobeam.__all__}
    for page in set(PAGES) - {ROOT / "docs/extending.md"}:
        for module, names in re.findall(r"^from (hypobeam\S*) import (.+)", page.read_text(), re.MULTILINE):
            used |= {f"{module}.{name}" for name in names.split(", ")}
    listed = surface.reference()
    assert sorted(used - set(listed) - {name.rpartition(".")[0] for name in listed}) == []
    assert [name for name in listed if not pkgutil.resolve_name(name).__doc__] == []


def test_the_names_in_the_reference_are_pinned():
    pinned = {item.replace(" ", ".").removeprefix("python.").removeprefix("hypobeam.") for item in surface.released()}
    unpinned = [path for path in surface.reference() if path.removeprefix("hypobeam.") not in pinned]
    assert unpinned == [], "run python -m tests.surface"


def test_every_column_and_step_is_described():
    text = (ROOT / "docs/command-line.md").read_text()
    names = [*(name for name, column in COLUMNS.items() if column.in_tables), *STEPS]
    assert [name for name in names if f"`{name}`" not in text] == []
