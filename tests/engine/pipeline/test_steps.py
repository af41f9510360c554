import csv
import io
import json
import re
import sys
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import hypobeam
from hypobeam.cli import main
from hypobeam.io.exports import export
from hypobeam.io.survey.file import write_survey
from hypobeam.pipeline import Processor
from hypobeam.steps import EventStep
from hypobeam.survey.columns import COLUMNS, Column
from hypobeam.survey.frame import Frame
from hypobeam.survey.plan import Plan
from hypobeam.survey.settings import Processing
from hypobeam.survey.steps import STEPS, StepEntry
from hypobeam.survey.survey import PickedEvent
from tests.engine.constant_ground import START_NS, Ground, double_couple, survey_of, two_strings

SOURCE = np.array([300.0, 250.0, 2100.0])


@pytest.fixture(scope="module")
def job():
    ground = Ground(two_strings(), 3.0)
    for origin in np.arange(4) * 0.6 + 0.3:
        ground.add_event(SOURCE, origin, 12, double_couple(ground.rng))
    survey, recording = survey_of(ground.positions), ground.recording()
    return survey, recording, hypobeam.run(survey, recording)


class Nearest(EventStep):
    def update(self, events, context):
        return [event.with_quantities(nearest=context.rays(event, "P").length.min()) for event in events]


@pytest.fixture
def nearest(monkeypatch):
    """All that a new step and its quantity take: a module, a line in the table, and a column."""
    monkeypatch.setitem(sys.modules, "hypobeam.steps.nearest", SimpleNamespace(STEP=Nearest))
    monkeypatch.setitem(STEPS, "nearest", StepEntry("Finds the nearest receiver."))
    monkeypatch.setitem(COLUMNS, "nearest", Column("nearest", "Nearest", "The shortest P ray.", "m", step="nearest"))


def unsized(catalog):
    return catalog.replace(events=[event.replace(magnitude=None, magnitude_type=None) for event in catalog.events])


def counting(recording, reads):
    shared = {name: getattr(recording, name) for name in ("sample_rate", "layouts", "spans", "notes")}
    return SimpleNamespace(**shared, read=lambda *span: reads.append(span) or recording.read(*span))


def test_a_run_sizes_its_events_from_one_read_and_the_step_agrees(job):
    survey, recording, catalog = job
    processor = Processor(survey, counting(recording, reads := []))
    plan = processor.prepare()
    reads.clear()
    sizes = [event.magnitude for event in processor.process(plan, 0)]
    assert (len(reads), len(sizes), None in sizes) == (1, 4, False)
    refined = hypobeam.refine(survey, unsized(catalog), "magnitudes", recording)
    assert [event.magnitude for event in refined.events] == pytest.approx(sizes, abs=0.01)
    assert unsized(refined) == unsized(catalog).replace(steps=["magnitudes"])


def test_parts_go_through_json_to_other_workers_in_any_order(job):
    survey, recording, catalog = job
    chunks = [(START_NS + second * 10**9, START_NS + (second + 1) * 10**9) for second in range(3)]
    plan = Processor(survey, recording).prepare().replace(chunks=chunks).model_dump_json()

    def on_a_worker():
        return Processor(survey, recording).step(Plan.model_validate_json(plan), unsized(catalog), "magnitudes")

    parts = json.loads(json.dumps(on_a_worker().split()))
    results = [json.dumps(on_a_worker().process(part), allow_nan=False) for part in reversed(parts)]
    refined = on_a_worker().assemble([json.loads(result) for result in reversed(results)])
    assert len(parts) == 3
    assert [event.magnitude for event in refined.events] == pytest.approx(
        [event.magnitude for event in catalog.events], abs=0.01
    )


def test_a_new_quantity_reaches_every_file(job, nearest, tmp_path):
    survey, recording, before = job
    survey = survey.replace(frame=Frame(crs="EPSG:32611"), processing=Processing(steps=["nearest"]))
    catalog = hypobeam.run(survey, recording)
    hypobeam.write_results(catalog, tmp_path)
    assert hypobeam.read_results(tmp_path) == catalog
    distance = pytest.approx(np.linalg.norm(survey.positions - SOURCE, axis=1).min(), abs=2)
    assert float(next(csv.DictReader(io.StringIO(export(catalog, "csv").decode())))["nearest"]) == distance
    assert json.loads(export(catalog, "geojson"))["features"][0]["properties"]["nearest"] == distance
    book = openpyxl.load_workbook(io.BytesIO(export(catalog, "xlsx")))
    assert dict(zip(*list(book["Events"].values)[:2], strict=True))["nearest"] == distance
    assert ("nearest", "m", "The shortest P ray.") in book["Columns"].values
    assert all(f'Name="{name}"'.encode() in export(catalog, "vtk") for name in ("nearest", "flags", "error"))
    assert b"nearest" in export(catalog.replace(events=()), "csv")
    assert b"nearest" not in export(before, "csv")


def test_steps_on_picks_and_what_is_refused(job, nearest):
    survey, _, catalog = job
    picked = survey.replace(picks=[PickedEvent(event_id=e.event_id, arrivals=e.arrivals) for e in catalog.events])
    assert all("nearest" in event.quantities for event in hypobeam.refine(picked, catalog, ["nearest"]).events)
    for given, step, message in [
        (picked, "magnitudes", "needs waveforms"),
        (survey, "guess", "no step 'guess'; choose from .*magnitudes"),
        (survey.replace(receivers=survey.receivers[1:]), "nearest", "other receivers"),
    ]:
        with pytest.raises(hypobeam.InputError, match=message):
            hypobeam.refine(given, catalog, step)
    with pytest.raises(hypobeam.InputError, match="needs waveforms"):
        hypobeam.run(picked.replace(processing=Processing(steps=["magnitudes"])))


def test_the_command_takes_several_steps_in_order_and_leaves_its_input(job, nearest, tmp_path, monkeypatch, capsys):
    def status(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code

    survey, recording, catalog = job
    monkeypatch.chdir(tmp_path)
    settings = write_survey(survey, tmp_path / "pad", recording)
    hypobeam.write_results(unsized(catalog), "first")
    for line in ("pad first --step nearest magnitudes", "--step nearest --step magnitudes pad first"):
        assert status(f"refine {line} --out second") == 0
        refined = hypobeam.read_results("second")
        assert refined.steps == ("nearest", "magnitudes")
        assert [event.event_id for event in refined.events if event.magnitude and event.quantities] == list("1234")
    assert hypobeam.read_results("first") == unsized(catalog)
    assert status("refine pad first --step nearest guess --out third") == 2
    assert "no step 'guess'" in capsys.readouterr().err
    settings.write_text(settings.read_text() + '\n[processing]\nsteps = ["guess"]\n')
    assert status("run pad --out third") == 2
    assert re.search(r"survey.toml, line \d+: processing.steps .* no step 'guess'", capsys.readouterr().err)


def test_events_beyond_the_plan_are_read_in_short_parts_and_unrecorded_ones_are_reported(job):
    survey, recording, catalog = job
    first = catalog.events[0]
    stray = first.replace(event_id="stray", arrivals=first.arrivals.replace(reference_ns=START_NS + 10**12))
    processor = Processor(survey, recording)
    plan = processor.prepare().replace(chunks=[(START_NS, START_NS + 10**9)])
    step = processor.step(plan, catalog.replace(events=(*catalog.events, stray)), "magnitudes")
    assert step.split() == [[0, 1], [2], [3], [4]]
    refined = step.assemble([step.process(part) for part in step.split()])
    assert (refined.events[-1], "no recording of 1 of the events" in refined.warnings[-1]) == (stray, True)
