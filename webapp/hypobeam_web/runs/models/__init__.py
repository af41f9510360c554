from hypobeam_web.runs.models.events import EventChange, EventRow, EventValues
from hypobeam_web.runs.models.run import Chunk, LogLine, Run, Snapshot, StepInput, StepPart

__all__ = ["Chunk", "EventChange", "EventRow", "EventValues", "LogLine", "Run", "Snapshot", "StepInput", "StepPart"]
