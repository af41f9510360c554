"""The table of job kinds.

A handler takes a `Claim`. It may be started again after a crash, so it writes its results inside
``with claim.finishing():``, or returns them as JSON for `Job.result`. An `InputError` fails the job with its message;
any other error is tried again, and a `TryAgainError` without a traceback in the log.
`on_failure` takes the `Job`, in the transaction that fails it.
"""

from dataclasses import dataclass

INTERACTIVE = 0
"""The priority of work that someone is watching a spinner for."""
SOON = 1
BULK = 10
"""Long work adds its size to this, so that the shorter of two runs goes first."""


@dataclass(frozen=True)
class Kind:
    handler: str
    on_failure: str | None = None
    attempts: int = 3
    pause: float = 0.0
    """Seconds between attempts."""


_RUN_FAILED = "runs.steps.failed"

KINDS = {
    "import": Kind("projects.importing.job.import_file", "projects.importing.job.failed"),
    "archive-command": Kind("", "archive.offline.abandoned", attempts=1),
    "archive-tidy": Kind("archive.staging.tidy", attempts=1000, pause=10),
    "freeze": Kind("runs.steps.freeze", _RUN_FAILED),
    "prepare": Kind("runs.steps.prepare", _RUN_FAILED),
    "chunk": Kind("runs.steps.process_chunk", _RUN_FAILED),
    "assemble": Kind("runs.steps.assemble", _RUN_FAILED),
    "follow": Kind("monitoring.follow.follow", "monitoring.follow.failed"),
    "relocate": Kind("runs.review.relocate"),
    "study-preview": Kind("studies.files.preview"),
    "study-record": Kind("studies.event.record"),
    "study-receiver": Kind("studies.event.receiver"),
    "study-slices": Kind("studies.event.slices"),
    "study-methods": Kind("studies.event.methods"),
    "study-coverage": Kind("studies.recordings.coverage"),
    "study-traces": Kind("studies.recordings.traces"),
    "study-check": Kind("studies.recordings.check"),
    "study-error-map": Kind("studies.planning.error_map"),
    "study-sensitivity": Kind("studies.planning.sensitivity"),
    "report-preview": Kind("reports.steps.preview", "reports.steps.failed"),
    "report-publish": Kind("reports.steps.publish", "reports.steps.failed"),
    "alert-mail": Kind("monitoring.mail.send", "monitoring.mail.failed", attempts=3 * 24 * 120, pause=30),
}
"""Functions are named from the package `hypobeam_web`, and load on first use."""
