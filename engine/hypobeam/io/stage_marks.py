"""What the name of one of a job's many files says: its stage, and whether it holds perforation shots."""

import re
from typing import NamedTuple

_STAGE = re.compile(r"(?<![a-z0-9])(?:(?:stage|stg|st)[ _-]?|s)0*(\d{1,3})([a-z]?)(?![a-z0-9])", re.IGNORECASE)
_SHOTS = re.compile(r"(?<![a-z])(?:perf(?:oration)?s?(?:[ _-]?shots?)?|shots)(?![a-z])", re.IGNORECASE)


class Marks(NamedTuple):
    stage: str
    are_shots: bool
    tag: str
    """The words that said so, which tell this file's events from the others'."""
    series: str
    """The name without them, which the files of one job share."""


def marks_of(stem: str) -> Marks:
    """From names such as Pad7_Stg10, stage 3 perfs, or S07P beside S07F for the stage's events."""
    stage, shots = next(reversed(list(_STAGE.finditer(stem))), None), _SHOTS.search(stem)
    words = [found[0] for found in (stage, shots) if found]
    series = re.sub("|".join(rf"[ _-]?{re.escape(word)}" for word in words), "", stem).strip(" _-")
    are_shots = bool(shots or (stage and stage[2].lower() == "p"))
    return Marks(stage[1] if stage else "", are_shots, "_".join(words), series)
