"""The step `zones`, for a catalogue that is older than its target zones. Every run and step renews their columns."""

from collections.abc import Sequence
from typing import Any

from hypobeam.errors import InputError
from hypobeam.steps.base import Step
from hypobeam.survey.catalog import Catalog


class Zones(Step):
    def combine(self, results: Sequence[Any]) -> Catalog:
        if not self.context.site.survey.zones:
            raise InputError('step zones needs target zones, and the survey has none. Add zones = "zones.csv"')
        return self.catalog


STEP = Zones
