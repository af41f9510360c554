"""What a report says, in its stored document and in its PDF."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest

from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.velocity import GridModel
from hypobeam_ui.report import compose as composing
from hypobeam_ui.report.document import Heading
from hypobeam_ui.report.layout import SECTIONS, Layout
from hypobeam_ui.report.material import Material, Origin
from hypobeam_ui.report.sections import listing, overview, own, seismicity, stages
from hypobeam_ui.report.sections.uncertainty import uncertainty
from tests.frontend.viewer.scenes import EVENTS, PAD, START_NS, SURVEY, event

HOSTILE = '<b>$\\frac{$ #panic("x") *=1+1* Ж'


def material(events, survey=SURVEY, summary="", origin=None, calibration=None, health=(), **heading):
    heading = Heading(**{"title": "Pad", "project": "Pad", "version": 1, "issued": date(2030, 1, 2)} | heading)
    catalog = Catalog(name="Pad", frame=SURVEY.frame, method="joint", receivers=(), events=events, health=health)
    origin = Origin(**{"name": "Run 1", "n_located": len(events)} | (origin or {}))
    return Material(heading, summary, catalog, origin, survey, calibration)


def fracture(n, flagged=0):
    """In the stage Toe, evenly along 200 m that strike east; b is 1. The flagged ones lie far to the north."""
    order, one = np.random.default_rng(0).permutation(n), event(1, quality="A")
    events = []
    for index, rank in enumerate(order):
        doubt = index < flagged
        position = PAD + np.array([200 * index / (n - 1) - 200, index % 3 + 150 * doubt, 2000 + 10 * (index % 4)])
        location = one.location.replace(position=tuple(position), flags=("ring",) * doubt)
        fields = {"event_id": str(index + 1), "time_ns": START_NS + 100 * 10**9 + index * 10**8, "arrivals": None}
        events.append(one.replace(location=location, magnitude=-2.05 - np.log10((rank + 0.5) / n), **fields))
    return tuple(events)


def words(section):
    return section.model_dump_json()


def pdf_text(folder):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed; it comes with poppler-utils")
    done = subprocess.run(["pdftotext", "-raw", folder / "report.pdf", "-"], capture_output=True, text=True, check=True)
    return " ".join(done.stdout.split())


def test_a_full_report_has_every_part_and_users_text_stays_text(tmp_path, monkeypatch):
    monkeypatch.setattr(composing, "MOST_PRINTED", 20)
    cube = np.linspace(3000, 4000, 8).reshape(2, 2, 2)
    grid = GridModel(origin=tuple(PAD), spacing=(100, 100, 3000), vp=cube, vs=cube / 2)
    survey = SURVEY.replace(wells=tuple(well.replace(name=f"$\\frac{{$ \x0b--><{HOSTILE}") for well in SURVEY.wells))
    health = (ReceiverHealth(receiver="W0", fidelity=(100, 12, None), status="suspect", remarks=(HOSTILE,)),)
    origin = {"inputs": ((HOSTILE, "ab" * 32),), "n_rejected": 2, "shot_misses": (3.0,), "edited": frozenset("7")}
    names = dict.fromkeys(("title", "project", "company", "client"), HOSTILE)
    made = material(
        fracture(300, 5), survey, f"- {HOSTILE}", origin, Calibration(velocity=grid), health, synthetic=True, **names
    )
    document = composing.compose(replace(made, layout=Layout(sections=tuple(SECTIONS), prints_events=True)), tmp_path)
    expected = (
        "places geometry summary scope history magnitudes reading stage0 uncertainty receivers velocity method inputs"
    )
    assert [section.name for section in document.sections] == expected.split()
    text = pdf_text(tmp_path)
    assert text.count(HOSTILE) >= 7
    for phrase in ("Synthetic data", "5 events are flagged", "2 detections are left out", "ab" * 32, "3D grid"):
        assert phrase in text
    pages = re.findall(r"Page (\d+) of (\d+)", text)
    assert pages == [(str(page + 1), str(len(pages))) for page in range(len(pages))]
    assert re.findall(r"Figure (\d+)\.", text) == [str(number) for number in range(1, 12)]
    assert "the 20 largest of the 300 events" in text
    assert len((tmp_path / "events.jsonl").read_text().splitlines()) == document.n_events == 300
    figures = [ElementTree.parse(path) for path in tmp_path.glob("*.svg")]
    assert len(figures) == 21


def test_a_report_of_nothing_says_so(tmp_path):
    document = composing.compose(material((), None, origin={"imported": True}, version=None), tmp_path)
    assert not document.has_viewer
    assert "No event was located" in (text := pdf_text(tmp_path))
    assert "Draft, not published" in text
    assert "Synthetic" not in text


def test_stage_geometry_leaves_flagged_events_out_and_follows_the_unit():
    for unit, metres in (("m", 1.0), ("ft", 0.3048)):
        made = material(fracture(201, 1), unit=unit)
        assert stages.geometry(made).blocks[0].rows[0][:3] == ("Toe", "201", "90° ± 1°")
        (row,) = stages.geometry(material(fracture(201, 1), None, unit=unit)).blocks[0].rows
        assert row[1:3] == ("200", "90° ± 1°")
        assert float(row[3].split()[0]) == pytest.approx(180 / metres, rel=0.02)
        assert float(row[5].split()[0]) < 3 / metres


def test_the_map_holds_the_largest_event_however_far_off_it_lies():
    *near, last = fracture(100)
    far = last.replace(magnitude=3.0, location=last.location.replace(position=tuple(PAD + 3000), flags=("edge",)))
    assert (material((*near, far)).figures.box()[1] > PAD + 3000).all()
    assert (material((*near, far.replace(magnitude=-2.0))).figures.box()[1, :2] < PAD[:2] + 1000).all()


def test_a_client_is_told_what_a_warning_means_and_not_what_the_analyst_should_check():
    warnings = ("At W3, P moves as if Z is reversed. Check the wiring and the channel names.", "Something new.")
    made = material(EVENTS)
    scope = words(overview.scope(replace(made, catalog=made.catalog.replace(warnings=warnings))))
    assert "wiring" not in scope
    assert "Some receivers were faulty" in scope
    assert "Something new." in scope


def test_too_few_events_are_said_rather_than_fitted():
    few = material(EVENTS[:2], SURVEY.replace(stages=(), wells=()))
    assert "this report has 2. None is given" in words(stages.geometry(few))
    assert "only 2 in all" in words(seismicity.magnitudes(few, None))


def test_relative_and_mixed_magnitudes_are_labelled():
    relative = material(tuple(each.replace(magnitude_type="relative") for each in EVENTS[:3]))
    assert ("Largest relative magnitude", "−0.5") in overview.headlines(relative)
    assert "Rel. mag." in [column.title for column in listing.event_table(relative)[0]]
    assert "zero is arbitrary" in words(seismicity.magnitudes(relative, None))
    mixed = material((EVENTS[0], EVENTS[1].replace(magnitude_type="relative")))
    assert not any("magnitude" in name for name, _ in overview.headlines(mixed))
    assert "different scales" in words(seismicity.magnitudes(mixed, None))
    assert "−1.00 rel." in listing.event_table(mixed)[1][1]


def test_the_table_gives_errors_that_hold_ninety_percent():
    covariance = np.array([[100, 60, 0], [60, 100, 0], [0, 0, 25]])
    one = EVENTS[3].replace(location=EVENTS[3].location.replace(covariance=covariance))
    columns, (row,) = listing.event_table(material((one,), origin={"edited": frozenset("4")}))
    cells = dict(zip((column.title for column in columns), row, strict=True))
    assert float(cells["± plan"]) == pytest.approx(np.sqrt(-2 * np.log(0.1) * 160), abs=0.1)
    assert float(cells["± depth"]) == pytest.approx(1.6449 * 5, abs=0.1)
    assert cells["Note"] == "ring, revised"


def test_the_errors_say_whether_they_allow_for_the_velocity_model():
    assert "take the velocity model to be right" in words(uncertainty(material(EVENTS)))
    stated = material(EVENTS, SURVEY.replace(velocity=SURVEY.velocity.replace(uncertainty=0.03)))
    assert "wrong by 3% overall" in words(uncertainty(stated))
    shared = [
        one.replace(location=one.location.replace(relative_covariance=np.eye(3))) for one in EVENTS if one.location
    ]
    assert "usual errors of the velocity model" in words(uncertainty(material(shared)))
    assert "to be right" not in words(overview.scope(stated))


def test_a_summary_has_paragraphs_and_lists_and_nothing_else():
    blocks = json.loads(words(own.summary("a\r\n*b*\n\n- c\n- d\n-1.5 is e")))["blocks"]
    assert [block.get("text") or block["items"] for block in blocks] == ["a\n*b*", ["c", "d"], "-1.5 is e"]
