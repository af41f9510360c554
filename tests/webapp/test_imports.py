"""What becomes of uploaded files."""

import gzip
import io
import random
from pathlib import Path

import obspy
import pytest

import hypobeam
from hypobeam.pipeline import Processor
from hypobeam.survey.plan import Plan
from hypobeam_web.imports import recordings, tables
from hypobeam_web.projects import surveys
from hypobeam_web.runs.services import start_run
from tests.engine.io.writers import make_stream, write_mseed3
from tests.webapp.samples import files_of, packed, piece

RECEIVERS = "name,easting,northing,depth\nR1,0,0,100\nR2,0,0,130\n"
IN_WELL = "name,well,md\nR1,obs,100\nR2,obs,130\n"
WELL = "md,easting,northing,depth\n0,10,20,0\n500,10,20,500\n"
VELOCITY = "depth,vp,vs\n0,3000,1700\n500,4000,2300\n"


@pytest.fixture
def bring(api, project, work):
    """Uploads files, imports them, and gives each one's row."""

    def upload(files):
        ids = [api.upload(project, name, content).json()["id"] for name, content in files.items()]
        work()
        project.refresh_from_db()
        return [project.files.get(pk=each) for each in ids]

    return upload


def assert_same_survey(project, folder):
    ours, theirs = surveys.build_survey(project), hypobeam.read_survey(folder)
    apart = {"name": True, "notes": True, "waveforms": {"paths"}}
    assert ours.model_dump_json(exclude=apart) == theirs.model_dump_json(exclude=apart)
    assert [path.read_bytes() for path in ours.waveforms.paths] == [p.read_bytes() for p in theirs.waveforms.paths]


def test_a_zipped_survey_sets_the_project_up_once_however_often_it_comes(bring, project, tiny_survey, tiny_zip):
    for _ in range(2):
        (file,) = bring({"tiny.zip": tiny_zip.read_bytes()})
        assert (file.state, file.kind, len(file.sha256)) == ("imported", "survey", 64)
        assert_same_survey(project, tiny_survey)
    assert project.synthetic
    assert file.stored_size > file.size


@pytest.mark.parametrize("seed", range(3))
def test_the_same_files_one_by_one_in_any_order_give_the_same_survey(bring, project, tiny_survey, seed):
    files = list(files_of(tiny_survey).items())
    random.Random(seed).shuffle(files)
    for name, content in files:
        bring({name: content})
    assert set(project.files.values_list("state", flat=True)) == {"imported"}
    assert_same_survey(project, tiny_survey)


def test_responses_reach_their_receivers_whichever_comes_first(bring, project):
    resp = (Path(obspy.__file__).parent / "io/xseed/tests/data/RESP.BW.FURT..EHZ").read_bytes()
    (file,) = bring({"RESP.BW.FURT..EHZ": resp})
    assert (file.kind, file.state) == ("responses", "needs-input")
    for name, depth in (("first.csv", 100), ("second.csv", 110)):
        bring({name: RECEIVERS.replace("R1,0,0,100", f"FURT,0,0,{depth}")})
        receiver = project.geometry.value[0]
        assert (receiver.position[2], receiver.response.natural_frequency) == (depth, pytest.approx(1, abs=0.01))


def test_a_run_takes_the_metadata_of_its_recordings_date(bring, project, work, monkeypatch):
    case = Path(__file__).parents[1] / "engine/io/cases/stationxml-later-epoch"
    bring({"stations.xml": (case / "stations.xml").read_bytes(), "velocity.csv": VELOCITY})
    (file,) = bring({"a.mseed": (case / "data/a.mseed").read_bytes()})
    assert (file.state, project.geometry.value[0].position[2]) == ("imported", 1500)
    seen = []
    monkeypatch.setattr(Processor, "prepare", lambda self, _: seen.append(self.survey) or Plan(chunks=()))
    run = start_run(project, None)
    work()
    run.refresh_from_db()
    for survey in (*seen, run.survey()):
        assert (survey.receivers[0].position[2], survey.receivers[0].response.sensitivity) == (1700, 2e9)
    assert seen


def test_hypodds_files_and_miniseed_3_are_recognised(bring, project, tmp_path):
    write_mseed3(make_stream(), tmp_path / "a")
    files = bring(
        {
            "phases": "# 1984 4 24 21 20 23.5 37.28 -121.66 6.3 3.5 0.1 0.2 0.04 16\nR1 1.0 1.0 P\n",
            "stations": "R1 37.1770 -121.8447 0\nR2 37.2759 -121.6270 0\n",
            "data": (tmp_path / "a").read_bytes(),
        }
    )
    assert [(file.kind, file.state) for file in files] == [
        (kind, "imported") for kind in ("picks", "receivers", "waveforms")
    ]


def test_a_table_waits_for_the_well_that_it_names(bring, project):
    (receivers,) = bring({"string.csv": IN_WELL})
    assert receivers.state == "needs-input"
    assert "obs" in receivers.message
    bring({"obs.csv": WELL})
    assert [receiver.position for receiver in project.geometry.value] == [(10, 20, 100), (10, 20, 130)]


def test_answers_settle_a_table_without_a_header(bring, api, project, work):
    (file,) = bring({"model.txt": "0 9000 5000\n1000 10000 6000\n"})
    assert file.state == "needs-input"
    answers = {"kind": "velocity", "columns": ["depth", "vp", "vs"], "units": {"length": "ft", "speed": "ft/s"}}
    api.call("POST", f"files/{file.pk}/import", {"options": answers})
    work()
    project.refresh_from_db()
    assert project.velocity.value.vp == pytest.approx((2743.2, 3048))
    assert project.velocity.value.depth == pytest.approx((0, 304.8))


@pytest.mark.parametrize("answers", [{"kind": "poem"}, {"kind": ["a"]}, {"units": 3}, {"colour": "red"}])
def test_answers_that_make_no_sense_are_said_to(bring, api, work, answers):
    (file,) = bring({"model.csv": VELOCITY})
    api.call("POST", f"files/{file.pk}/import", {"options": answers})
    work()
    file.refresh_from_db()
    assert file.state == "needs-input"
    assert "error of its own" not in file.message


def test_a_run_waits_for_the_tables_that_an_archive_brings(api, owner, project, work, tiny_survey):
    files = {"r.csv": RECEIVERS, "v.csv": VELOCITY, "notes.pdf": b"%PDF-1.4\0\0", "a.mseed": piece(tiny_survey, 0, 1)}
    api.upload(project, "delivery.zip", packed(files))
    run = start_run(project, owner)
    work()
    run.refresh_from_db()
    assert [receiver.name for receiver in run.survey().receivers] == ["R1", "R2"]
    assert "notes.pdf" in project.files.get(name="delivery.zip").notes[0]


def test_a_bad_file_costs_only_itself(bring, project, tiny_survey, tiny_zip):
    good = piece(tiny_survey, 0, 1)
    files = {"cut.zip": tiny_zip.read_bytes()[:5000], "noise.bin": random.Random(0).randbytes(5000), "empty.csv": b""}
    *bad, mixed = bring(files | {"mixed.zip": packed({"good.mseed": good, "cut.mseed": good[:60]})})
    assert all(file.state == "failed" and file.name in file.message for file in bad)
    assert mixed.state == "imported"
    assert "cut.mseed" in " ".join(mixed.notes)
    assert [str(row) for row in project.waveforms.all()] == ["good.mseed"]


@pytest.mark.parametrize("in_zip", [True, False])
def test_a_survey_can_name_no_file_outside_its_project(bring, project, tmp_path, in_zip):
    (tmp_path / "private.csv").write_text(RECEIVERS)
    for name in (str(tmp_path / "private.csv"), "../" * 30 + str(tmp_path / "private.csv")):
        survey = {"survey.toml": f'receivers = "{name}"\n[velocity]\nvp = 3000\nvs = 1700\n'}
        (file,) = bring({"s.zip": packed(survey)} if in_zip else survey)
        assert "outside" in file.message
        assert project.geometry is None


def test_what_an_archive_unpacks_counts_against_the_quota(bring, project, settings):
    settings.PROJECT_QUOTA = 1_000_000
    (file,) = bring({"zeros.gz": gzip.compress(bytes(5_000_000))})
    assert (file.state, file.stored_size) == ("failed", file.size)
    assert "limit" in file.message


def test_a_recording_that_comes_again_is_not_doubled(bring, project, tiny_survey):
    whole = piece(tiny_survey, 0, 2)
    for content in (whole[: len(whole) // 2], piece(tiny_survey, 0, 1), whole):
        bring({"a.mseed": content})
    (repeat,) = bring({"a.mseed": whole})
    assert repeat.state == "duplicate"
    assert [row.path.read_bytes() for row in project.waveforms.all()] == [whole]


def test_recordings_that_only_share_a_name_are_all_kept(bring, project, tiny_survey):
    for content in (piece(tiny_survey, 0, 1, "A*"), piece(tiny_survey, 0, 1, "B*"), piece(tiny_survey, 1, 2, "A*")):
        bring({"a.mseed": content})
    assert project.waveforms.count() == 3


def test_reading_a_model_again_leaves_the_choice_of_model(bring, api, project, work):
    _, newer = bring({"old.csv": VELOCITY, "new.csv": VELOCITY})
    assert project.velocity.name == "new"
    project.velocity = project.velocity_models.get(name="old")
    project.save()
    api.call("POST", f"files/{newer.pk}/import", {})
    bring({})
    assert project.velocity.name == "old"


def test_two_files_that_count_shots_from_one_keep_both_sets(bring, project):
    for name, day, depth in (("monday", 1, 100), ("tuesday", 2, 200), ("monday", 1, 110), ("resurveyed", 1, 120)):
        bring({f"{name}.csv": f"shot,easting,northing,depth,time\n1,0,0,{depth},2024-01-0{day}T10:00:00Z\n"})
    assert [(row.value.name, row.value.position[2]) for row in project.shots.all()] == [("1", 120), ("tuesday 1", 200)]


def test_a_catalogue_from_elsewhere_becomes_a_finished_run(bring, project):
    bring({"theirs.csv": "origin_time,easting,northing,depth,magnitude\n2024-01-01T10:00:02Z,10,20,300,-1.2\n"})
    run = project.runs.get()
    assert (run.kind, run.state, run.name) == ("imported", "done", "theirs")
    assert run.catalog().events[0].location.position == (10, 20, 300)


def test_a_corrupt_record_is_named_on_its_file_and_in_the_run(bring, project, owner, work, tiny_survey):
    import obspy

    stream = obspy.read(str(tiny_survey / "data" / "*.mseed"))
    peak = max(abs(trace.data).max() for trace in stream)
    for trace in stream:
        trace.data = (trace.data / peak * 1e6).astype("i4")
    stream.write(written := io.BytesIO(), "MSEED", encoding="STEIM2", reclen=512)
    content = bytearray(written.getvalue())
    content[5 * 512 + 303] ^= 1
    site = packed(files_of(tiny_survey, recordings=False))
    zipped, _ = bring({"day.zip": packed({"day 1.mseed": content}), "site.zip": site})
    (note,) = zipped.notes
    assert note.startswith("day 1.mseed has 1 corrupt record")
    run = start_run(project, owner)
    work()
    assert note in run.summary().warnings
    assert run.log_lines.get(text=note).level == "warning"
    assert bring({"day 1.mseed": bytes(content)})[0].notes == [note]


def test_small_recordings_share_a_job_and_end_as_they_would_alone(api, project, work, tiny_survey):
    a, b, c, d = (piece(tiny_survey, second, second + 1, "A01") for second in range(4))
    sent = [("a", a), ("b", b), ("cut", a[:100]), ("b", b), ("c", c), ("model.csv", VELOCITY), ("d", d)]
    ids = [api.upload(project, name, content).json()["id"] for name, content in sent]
    work()
    states = [project.files.get(pk=each).state for each in ids]
    assert states == ["imported", "imported", "failed", "duplicate", "imported", "imported", "imported"]
    assert [str(row) for row in project.waveforms.all()] == ["a", "b", "c", "d"]
    jobs = project.jobs.order_by("id")
    assert [(job.state, job.attempts) for job in jobs] == [("done", own) for own in (1, 0, 0, 1, 0, 1, 1)]


def test_a_file_that_is_removed_or_breaks_its_batch_costs_only_itself(api, project, work, tiny_survey, monkeypatch):
    def read(file, original=recordings.read_recording):
        if file.name == "breaks":
            raise ZeroDivisionError
        finding = original(file)
        if file.name == "removed":
            api.call("DELETE", f"files/{file.pk}")
        return finding

    monkeypatch.setattr(recordings, "read_recording", read)
    for second, name in enumerate(("a", "breaks", "b", "removed", "c")):
        api.upload(project, name, piece(tiny_survey, second, second + 1, "A01"))
    work()
    assert [str(row) for row in project.waveforms.all()] == ["a", "b", "c"]
    assert [file.name for file in project.files.exclude(state="imported")] == ["breaks"]


def test_tables_queued_behind_their_survey_are_read_as_it_says(bring, project):
    survey = (
        'receivers = "r.csv"\n[[wells]]\nname = "obs"\nsurvey = "w.csv"\nhead = [10, 20, 0]\n'
        '[velocity]\nfile = "v.csv"\nbetween_rows = "linear"\nuncertainty = 0.03\n'
    )
    tables = {"r.csv": IN_WELL, "v.csv": VELOCITY, "w.csv": "md,inc,azi\n0,0,0\n500,0,0\n"}
    files = bring({"survey.toml": survey} | tables)
    assert (project.velocity.value.between_rows, project.velocity.value.uncertainty) == ("linear", 0.03)
    assert [(file.state, len(file.sha256)) for file in files] == [("imported", 64)] * 4


def test_answers_that_come_while_a_file_is_being_read_are_used(api, bring, project, monkeypatch):
    def read(file, kind, original=tables.read_table):
        if not file.options:
            api.call("POST", f"files/{file.pk}/import", {"options": {"between_rows": "linear"}})
        return original(file, kind)

    monkeypatch.setattr(tables, "read_table", read)
    (file,) = bring({"v.csv": VELOCITY})
    assert (file.state, project.velocity.value.between_rows) == ("imported", "linear")


def test_a_file_that_waits_twice_is_read_again_after_a_table_between(api, bring, project, work):
    receivers = bring({"w.csv": WELL, "r.csv": IN_WELL.replace("obs", "w")})[1]
    api.call("POST", f"files/{receivers.pk}/import", {"options": {}})
    api.upload(project, "w.csv", WELL.replace(",10,", ",70,"))
    api.call("POST", f"files/{receivers.pk}/import", {"options": {}})
    work()
    project.refresh_from_db()
    assert project.geometry.value[0].position[0] == 70


def test_an_archive_that_is_asked_for_twice_still_counts_unpacked(api, bring, project, work, tiny_zip):
    (file,) = bring({"tiny.zip": tiny_zip.read_bytes()})
    for _ in range(2):
        api.call("POST", f"files/{file.pk}/import", {"options": {}})
    work()
    assert project.files.get(pk=file.pk).stored_size == file.stored_size > file.size
