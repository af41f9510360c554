"""Writes a small data folder and a project archive as this release stores them: `python -m tests.webapp.stored.write`.

Run it once for each release, and never again after that release is out. The tests open those of every release.
"""

import io
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import hypobeam
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.wells import Shot, Stage, Well
from hypobeam.synth import scenarios
from hypobeam_web.serving.startup import set_up

HERE = Path(__file__).parent
LINK = "0" * 40


def survey_zip(scratch):
    """Three events in three seconds, on eight tools in two wells."""
    tools = [
        Receiver(name=f"{well}{level}", position=(east, north, 2050 + 80 * level))
        for well, east, north in (("A", 150, -100), ("B", 620, 300))
        for level in range(4)
    ]
    options = {"duration": 3.0, "n_events": 3, "n_shots": 0, "snr": (40, 80)}
    options |= {"frequency": (40, 60), "sample_rate": 300.0}
    made = scenarios.build("frac-stage", oriented=True, nuisances=False, receivers=tools, **options)
    scenarios.write(made, scratch / "survey")
    return Path(shutil.make_archive(str(scratch / "survey"), "zip", scratch / "survey"))


def furnish(project, owner, scratch):
    """Leaves a row in nearly every table."""
    from django.core.files.base import ContentFile
    from PIL import Image

    from hypobeam_web.jobs.runner import drain
    from hypobeam_web.monitoring import services as monitoring
    from hypobeam_web.projects import uploads
    from hypobeam_web.projects.parts import BY_TABLE
    from hypobeam_web.reports import letterheads, services, sharing
    from hypobeam_web.runs.services import start_run

    uploads.add_file(project, owner, "survey.zip", survey_zip(scratch))
    drain()
    project.refresh_from_db()
    project.stages.all().delete()
    BY_TABLE["stages"].put(project, "Stage 1", value=Stage(name="Stage 1", perforations=((400, 60, 2200),)))
    BY_TABLE["well"].put(
        project, "A", value=Well(name="A", measured_depths=[0, 2400], path=[(150, -100, 0), (150, -100, 2400)])
    )
    run = start_run(project, owner, geometry=project.geometry_id)
    drain()
    BY_TABLE["shots"].put(project, "Later shot", value=Shot(name="Later shot", position=(400, 60, 2200), time_ns=0))
    BY_TABLE["calibration"].put(project, "Blank", value=Calibration())
    BY_TABLE["picks"].put(project, "No picks", receivers=[], value=())
    row = run.events.filter(status="located").last()
    row.revise(row.event().replace(status="rejected", reason="A test"), owner, "Rejected", seen=None, review="rejected")
    monitoring.configure(project, owner, 0.5, 1.5, [], 10, None)
    project.alerts.create(run=run, event_number=1, level=1, text="A test alert")
    project.alerts.create(run=run, level=1, text="A test silence", silent_since=run.created_at)
    Image.new("RGB", (60, 20), "teal").save(logo := io.BytesIO(), "PNG")
    logo = letterheads.read_logo(ContentFile(logo.getvalue(), "logo.png"))
    letterheads.change(project, owner, None, company="Test company", logo=logo)
    run.refresh_from_db()
    report = services.draft(run, owner, "Stored report", summary="As stored.")
    services.ask_to_publish(report, owner)
    drain()
    link = sharing.share(report.versions.get(), owner)
    link.token = LINK
    link.save()
    return run


def write(scratch, target):
    os.environ.pop("DATABASE_URL", None)
    os.environ.pop("REDIS_URL", None)
    set_up(data := scratch / "data")
    from django.db import connection

    from hypobeam.io.results import catalog_csv
    from hypobeam_web.accounts.models import User
    from hypobeam_web.archive import offline
    from hypobeam_web.projects.services import create_project

    owner = User.objects.create_user("owner")
    project = create_project(owner, "Stored site", synthetic=True)
    run = furnish(project, owner, scratch)
    project.jobs.all().delete()
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    (target / "catalog.csv").write_text(catalog_csv(run.catalog()))
    offline.export_project(str(project.pk), target / "project.hypobeam.zip")
    connection.close()
    shutil.copytree(data / "files", scratch / "kept" / "files")
    with closing(sqlite3.connect(data / "hypobeam.sqlite3")) as database:
        database.execute("VACUUM INTO ?", [str(scratch / "kept" / "hypobeam.sqlite3")])
    shutil.make_archive(str(target / "data"), "zip", scratch / "kept")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), HERE / hypobeam.__version__)
