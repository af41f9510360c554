"""The events that await a verdict, the most doubtful first."""

from django.db.models import Case, F, When

from hypobeam_web.runs.filters import Rows

SHOWN = ("number", "event_id", "quality", "flags", "rms_residual", "review")
"""Of each event in the queue's list."""


def waiting(rows: Rows) -> Rows:
    """Flagged events, then grades D to A, each with the largest rms residual first.

    Shots, and detections that the run rejected, wait only where `rows` hold no located event.
    """
    located = rows.filter(status="located")
    return (
        (located if located.exists() else rows)
        .filter(review="")
        .order_by(
            Case(When(flags="", then=1), default=0),
            "-quality",
            F("rms_residual").desc(nulls_last=True),
            F("error").desc(nulls_last=True),
            "number",
        )
    )
