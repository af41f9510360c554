from tests.benchmarks import page


def section(title, met):
    return page.Section(title, "How.", [page.Row("work", "1 s", "2 s", "2×", met)]).markdown()


def test_one_section_is_rewritten_alone_unless_the_hardware_changed(tmp_path, monkeypatch):
    path, names = tmp_path / "performance.md", ["first", "second"]
    for name, met in [("second", True), ("first", True), ("second", False)]:
        page.rewrite(path, names, name, section(name, met))
    assert path.read_text().endswith(f"{section('first', True)}\n\n<!-- second -->\n{section('second', False)}\n")
    monkeypatch.setattr(page, "hardware", lambda: "another machine")
    page.rewrite(path, names, "second", section("second", True))
    assert "## first" not in path.read_text()
