"""A synthetic frac job, which goes in by the same door as a user's files."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from django.conf import settings
from django.db import transaction

from hypobeam_web.accounts.models import User
from hypobeam_web.accounts.passwords import generate_password
from hypobeam_web.projects import services, uploads
from hypobeam_web.runs.services import start_run

MARK = "Generated for the demo"
NAME = "Synthetic frac demo"
_COMPILE = """
import hypobeam
from hypobeam.synth import scenarios
hypobeam.run(*scenarios.build("frac-demo", tiny=True)[:2])
"""
"""After an install, this compiles a run's kernels on one core while the job's waves are computed on another."""


def install_demo() -> tuple[str, str]:
    """Makes the demo unless it is there, and gives its account a new password. Returns the login."""
    user, password = _account(), generate_password()
    user.set_password(password)
    user.save()
    if not user.memberships.filter(project__name=NAME).exists():
        _add_project(user)
    return user.username, password


def _account() -> User:
    """Never someone's own account that happens to be called demo."""
    if user := User.objects.filter(last_name=MARK, username__startswith="demo").first():
        return user
    name = "demo"
    while User.objects.filter(username__iexact=name).exists():
        name += "_"
    return User(username=name, last_name=MARK)


def _add_project(user: User) -> None:
    from hypobeam.synth import scenarios

    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as scratch:
        folder = Path(scratch) / "frac-job"
        with subprocess.Popen([sys.executable, "-c", _COMPILE]):
            scenarios.write(scenarios.build("frac-job"), folder)
        archive = Path(shutil.make_archive(str(folder), "zip", folder))
        with transaction.atomic():
            description = "Computed by Hypobeam's forward model. No field data went into it."
            project = services.create_project(user, NAME, description=description, synthetic=True)
            uploads.add_file(project, user, archive.name, archive)
            start_run(project, user)
