"""A pytest plugin that adds to the engine's tables what a contributor would, before the web app is loaded."""

import os
import sys
from types import SimpleNamespace

from pydantic.fields import FieldInfo

from hypobeam.io import kinds
from hypobeam.steps import Step
from hypobeam.survey.columns import COLUMNS, Column, of_location
from hypobeam.survey.steps import STEPS, StepEntry
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Value

for column in (
    Column("reach", "Reach", "A made-up length.", "m", step="count"),
    Column("turn", "Turn", "A made-up count.", kind="integer", step="count"),
    Column("parity", "Parity", "A made-up word.", kind="text", step="count"),
    Column(
        "worst_p",
        "Worst P residual",
        "From what a row of the table does not hold.",
        "s",
        get=of_location(lambda found: None if found.p_residual is None else float(abs(found.p_residual).max())),
        optional=True,
    ),
):
    COLUMNS[column.name] = column


class Count(Step):
    """Gives the first two events numbers, in a part each. It fails at the part that FAIL_AT names."""

    processed = []

    def split(self):
        return [0, 1]

    def process(self, part):
        self.processed.append(part)
        if os.environ.get("FAIL_AT") == str(part):
            raise MemoryError
        turn = self.catalog.events[part].quantities.get("turn", 0) + 9 + part
        return {"reach": 30.48 * (2 - part), "turn": turn, "parity": ("even", "<odd>")[part]}

    def combine(self, results):
        first = [event.with_quantities(**found) for event, found in zip(self.catalog.events, results, strict=False)]
        return self.catalog.replace(events=(*first, *self.catalog.events[2:]))


STEPS["count"] = StepEntry("Counts the events.")
sys.modules["hypobeam.steps.count"] = SimpleNamespace(STEP=Count)


class Marker(Value):
    name: str


def read_markers(path, context, options):
    return tuple(Marker(name=line) for line in path.read_text().split())


kinds.KINDS["markers"] = kinds.InputKind("markers", "Markers", read_markers, item=Marker)
kinds.LISTS += (kinds.KINDS["markers"],)
Survey.model_fields["markers"] = FieldInfo.from_annotated_attribute(tuple[Marker, ...], ())
Survey.model_rebuild(force=True)
