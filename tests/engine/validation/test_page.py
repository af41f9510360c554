import pytest

from hypobeam.validation.__main__ import main
from hypobeam.validation.report import Check, Section, SkippedError, new_figure, write_section
from hypobeam.validation.studies import han_picking


def test_a_study_rewrites_only_its_own_section(tmp_path):
    order = ("first", "second")
    write_section(tmp_path, "second", Section("Second", "Kept."), order)
    write_section(tmp_path, "first", Section("First", "Old.", figures={"A figure.": new_figure(1, 1)}), order)
    assert [path.name for path in (tmp_path / "images").iterdir()] == ["validation-first-1.png"]
    write_section(tmp_path, "first", Section("First", "New."), order)
    page = (tmp_path / "validation.md").read_text()
    assert page.index("New.") < page.index("Kept.")
    assert "Old." not in page
    assert not list((tmp_path / "images").iterdir())


@pytest.mark.parametrize("met", [True, False])
def test_a_missed_check_shows_and_a_skipped_study_keeps_its_section(tmp_path, monkeypatch, met):
    def skipped():
        raise SkippedError("no data")

    arguments = ["han_picking", "--docs", str(tmp_path)]
    monkeypatch.setattr(han_picking, "section", lambda: Section("Picks", "Text.", [Check("Claim", "1", "2", met)]))
    assert main(arguments) == (0 if met else 1)
    monkeypatch.setattr(han_picking, "section", skipped)
    assert main(arguments) == 0
    assert f"| Claim | 1 | 2 | {'yes' if met else '**no**'} |" in (tmp_path / "validation.md").read_text()
