"""A scene's events in order of time, with what is derived from them: errors, stages, filters."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.stages import assign_stages
from hypobeam.survey.clock import SECOND
from hypobeam.survey.stage_names import stage_labels, stages_called
from hypobeam.survey.wells import Stage
from hypobeam_ui.columns import QUANTITIES
from hypobeam_ui.viewer.controls import Controls, limits_on
from hypobeam_ui.viewer.scene import EventColumns


class EventTable:
    def __init__(self, events: EventColumns, stages: Sequence[Stage]) -> None:
        self.events = events.take(np.argsort(events.time_ns, kind="stable"))
        self.seconds = self.events.time_ns / SECOND
        self.error_name = "90% error in plan" if "plan_error_90" in events.quantities else "Error (rms)"
        rms = np.sqrt(np.abs(self.events.covariance[:, [0, 3, 5]].sum(axis=1)))
        self.error = self.events.quantities.get("plan_error_90", rms)
        """As a report states it; or else, as the catalogue does, the root of the covariance's trace."""
        self.stages, self.stage_names = stages, stage_labels(stages)
        stated = self.events.quantities.get("stage")
        self.stage = assign_stages(self.events.time_ns, self.events.position, stages, stated)

    def row_of(self, event_id: str | None) -> int | None:
        if event_id is None:
            return None
        rows = np.flatnonzero(self.events.ids == event_id)
        return int(rows[0]) if len(rows) else None

    def passing(self, controls: Controls) -> NDArray[np.bool_]:
        """Which events the filters let through. One whose value is unknown fails a limit on that value."""
        passing = np.ones(len(self.events), dtype=bool)
        bounds = []
        for name in QUANTITIES:
            limits = controls.values(*limits_on(name))
            if any(limit is not None for limit in limits):
                # A text is asked for exactly.
                bounds.append((self.events.quantity(name), limits[0], limits[-1]))
        for values, lowest, highest in (
            *bounds,
            (self.seconds, controls.since, controls.until),
            (self.events.magnitude, controls.min_magnitude, None),
            (self.error, None, controls.max_error),
            (self.events.position[:, 2], controls.min_depth, controls.max_depth),
        ):
            if lowest is not None:
                passing &= values >= lowest
            if highest is not None:
                passing &= values <= highest
        if controls.stage is not None:
            passing &= np.isin(self.stage, stages_called(self.stages, controls.stage))
        if controls.worst_quality is not None:
            passing &= (self.events.quality != "") & (self.events.quality <= controls.worst_quality)
        if controls.hide_flagged:
            passing &= ~self.events.flagged
        return passing

    def listed(self, passing: NDArray[np.bool_], sort: str) -> NDArray[np.intp]:
        """Rows in the list's order: earliest, strongest or best located first."""
        rows = np.flatnonzero(passing)
        if sort == "time":
            return rows
        return rows[np.argsort((-self.events.magnitude if sort == "magnitude" else self.error)[rows], kind="stable")]
