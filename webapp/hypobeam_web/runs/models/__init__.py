from hypobeam_web.runs.models.events import EventChange, EventRow, EventTag, EventValues
from hypobeam_web.runs.models.run import Chunk, LogLine, Run, Snapshot, StepInput, StepPart

__all__ = [
    "Chunk",
    "EventChange",
    "EventRow",
    "EventTag",
    "EventValues",
    "LogLine",
    "Run",
    "Snapshot",
    "StepInput",
    "StepPart",
]
