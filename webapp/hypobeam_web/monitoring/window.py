"""Opens only the files around the work in hand, so that a new file is as quick on the last day as on the first."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from operator import or_

from django.db.models import Q

from hypobeam.errors import InputError
from hypobeam.io.waveforms import open_recording
from hypobeam.io.waveforms.metadata import as_recorded
from hypobeam.survey.clock import SECOND
from hypobeam.survey.recording import Recording
from hypobeam.survey.survey import Survey
from hypobeam_web.projects.models import Project

REACH = 120 * SECOND
"""How far a window extends to either side of its focus."""
LONGEST_MARGIN = REACH // 4
"""A plan that reads further than this around a chunk needs all the files."""


@dataclass(frozen=True)
class Window:
    survey: Survey
    recording: Recording
    horizon: int | None
    """No chunk may end after this time. None where all files are open."""


def open_window(project: Project, survey: Survey, focus: int | None, also: Iterable[int] = ()) -> Window:
    """The files within reach of `focus` and of the times in `also`; all files for None, or if headers cannot say."""
    rows, mapping = project.waveforms.values_list("relative_path", "start_ns", "end_ns"), survey.waveforms

    def opened(files: Iterable[tuple[str, int, int]], horizon: int | None) -> Window:
        paths = tuple(project.folder / path for path, _, _ in files)
        part = as_recorded(survey.model_copy(update={"waveforms": mapping.model_copy(update={"paths": paths})}))
        return Window(part, open_recording(part), horizon)

    if focus is not None and mapping.start_ns is None and not (mapping.file_starts_ns or mapping.sample_rate):
        near = (Q(end_ns__gt=time - REACH, start_ns__lt=time + REACH) for time in (focus, *also))
        chosen = rows.filter(reduce(or_, near))
        # A stream's files start and end anywhere, and miniSEED never loses a fraction of a second.
        if all(path.endswith(".mseed") or _is_dated_by_itself(start, end) for path, start, end in chosen):
            # A stray file, alone in its time, must not stop the run.
            with suppress(InputError):
                return opened(chosen, focus + REACH - LONGEST_MARGIN)
    return opened(rows, None)


def _is_dated_by_itself(start_ns: int, end_ns: int) -> bool:
    """A record without a date, or whose start may have lost its fraction of a second, is placed by all before it."""
    return abs(start_ns) > 3600 * SECOND and (start_ns % SECOND != 0 or end_ns % SECOND == 0)
