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


_RUN_FAILED = "runs.tasks.failed"

KINDS = {
    "import": Kind("imports.job.import_file", "imports.job.failed"),
    "archive-command": Kind("", "archive.offline.abandoned", attempts=1),
    "archive-tidy": Kind("archive.staging.tidy", attempts=1000, pause=10),
    "purge": Kind("archive.staging.tidy", attempts=1000, pause=10),
    "freeze": Kind("runs.tasks.freeze", _RUN_FAILED),
    "prepare": Kind("runs.tasks.prepare", _RUN_FAILED),
    "chunk": Kind("runs.tasks.process_chunk", _RUN_FAILED),
    "assemble": Kind("runs.tasks.assemble", _RUN_FAILED),
    "derive": Kind("runs.step_tasks.derive", _RUN_FAILED),
    "step-split": Kind("runs.step_tasks.split", _RUN_FAILED),
    "step-part": Kind("runs.step_tasks.process", _RUN_FAILED),
    "step-combine": Kind("runs.step_tasks.combine", _RUN_FAILED),
    "follow": Kind("monitoring.follow.follow", "monitoring.follow.failed"),
    "relocate": Kind("runs.review.relocate"),
    "relocate-trial": Kind("runs.workbench.trial", attempts=1),
    "relocate-missed": Kind("runs.missed.add"),
    "polarities": Kind("runs.polarities.correct"),
    "study-preview": Kind("imports.preview.preview"),
    "study-solution": Kind("runs.workbench.solution"),
    "study-waveforms": Kind("runs.workbench.waveforms"),
    "study-record": Kind("runs.event_studies.record"),
    "study-receiver": Kind("runs.event_studies.receiver"),
    "study-slices": Kind("runs.event_studies.slices"),
    "study-waves": Kind("runs.event_studies.waves"),
    "study-methods": Kind("runs.event_studies.methods"),
    "study-likeness": Kind("runs.family_studies.likeness"),
    "study-vp-vs": Kind("runs.family_studies.vp_vs"),
    "study-coverage": Kind("studies.recordings.coverage"),
    "study-traces": Kind("studies.recordings.traces"),
    "study-check": Kind("studies.recordings.check"),
    "study-error-map": Kind("studies.planning.error_map"),
    "study-sensitivity": Kind("studies.planning.sensitivity"),
    "study-export": Kind("reports.exporting.make"),
    "report-preview": Kind("reports.tasks.preview", "reports.tasks.failed"),
    "report-publish": Kind("reports.tasks.publish", "reports.tasks.failed"),
    "alert-mail": Kind("monitoring.mail.send", "monitoring.mail.failed", attempts=3 * 24 * 120, pause=30),
}
"""Functions are named from the package `hypobeam_web`, and load on first use."""
