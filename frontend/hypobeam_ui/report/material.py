"""What a report is made from, and what its sections and figures work out from that in common."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.frequency import Frequencies, magnitude_frequency
from hypobeam.analysis.job import FracJob
from hypobeam.analysis.results import errors_90
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.wells import Stage
from hypobeam_ui.figures.cloud import CloudFigures
from hypobeam_ui.figures.site import Scenery
from hypobeam_ui.report.document import Heading
from hypobeam_ui.report.layout import Layout
from hypobeam_ui.viewer.scene import EventColumns, bare_survey
from hypobeam_ui.wording import Unit


@dataclass(frozen=True)
class Origin:
    """What there is to say of the run, beyond the events that were chosen from it."""

    name: str
    n_located: int
    n_rejected: int = 0
    shot_misses: tuple[float, ...] = ()
    """Metres from each relocated shot to its known place."""
    edited: frozenset[str] = frozenset()
    """Ids of the events that an analyst has relocated."""
    selection: tuple[str, ...] = ()
    """The filter's conditions, in words."""
    inputs: tuple[tuple[str, str], ...] = ()
    """Each file's name and SHA-256."""
    imported: bool = False
    unfinished: bool = False
    states_stages: bool = False
    """The events came with their stages."""


@dataclass(frozen=True)
class Material:
    heading: Heading
    summary: str
    catalog: Catalog
    """With the report's events alone: all located, in order of time."""
    origin: Origin
    survey: Survey | None = None
    """None for a catalogue that was imported without a site."""
    calibration: Calibration | None = None
    """The one with which the events were located."""
    layout: Layout = field(default_factory=Layout)

    @property
    def zone(self) -> str:
        return self.layout.time_zone

    @property
    def unit(self) -> Unit:
        return Unit(self.heading.unit)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.survey.stages if self.survey else ()

    @property
    def velocity(self) -> LayeredModel | GridModel | None:
        """The model in which the events were located."""
        calibrated = self.calibration.velocity if self.calibration else None
        return calibrated or (self.survey.velocity if self.survey else None)

    @property
    def has_fitted_errors(self) -> bool:
        return self.catalog.method in ("joint", "traveltime") and not self.origin.imported

    @property
    def velocity_allowance(self) -> float:
        """The velocities' standard error, as a fraction, that the events' errors allow for."""
        return self.velocity.uncertainty if self.velocity and self.has_fitted_errors else 0.0

    @cached_property
    def has_shared_errors(self) -> bool:
        """Whether the errors include the model's and the receivers'. Those of runs up to version 0.2.0 do not."""
        is_exact = self.velocity is not None and self.velocity.exact and not self.velocity.uncertainty
        found = (event.location for event in self.catalog.events if event.location)
        return not is_exact and any(location.relative_covariance is not None for location in found)

    @cached_property
    def events(self) -> EventColumns:
        return EventColumns.of(self.catalog.events)

    @cached_property
    def errors(self) -> Floats:
        """Each event's 90% error in plan, along its worst direction, and in depth; NaN where unknown."""
        return errors_90(self.events.covariance)

    @cached_property
    def figures(self) -> CloudFigures:
        suspects = {health.receiver for health in self.catalog.health if health.status == "suspect"}
        scenery = replace(Scenery.of(self.survey), suspects=suspects) if self.survey else Scenery()
        return CloudFigures(
            self.events, scenery, self.unit.name, one_scale=not self.has_mixed_magnitudes, zone=self.zone
        )

    @property
    def stage_of(self) -> NDArray[np.intp]:
        return self.figures.stage_of

    @property
    def is_staged(self) -> bool:
        return self.figures.is_staged

    @cached_property
    def job(self) -> FracJob:
        job = FracJob.of(self.catalog, self.survey or bare_survey(self.events))
        if self.origin.selection:
            job.active = [stage for stage in job.active if stage.rows.size]
        return job

    @cached_property
    def has_mixed_magnitudes(self) -> bool:
        return len({event.magnitude_type for event in self.catalog.events if event.magnitude is not None}) > 1

    @property
    def has_magnitudes(self) -> bool:
        return bool(np.isfinite(self.events.magnitude).any())

    @cached_property
    def frequencies(self) -> Frequencies:
        """A magnitude rests on the distance, so flagged events are left out."""
        return magnitude_frequency(self.events.magnitude[~self.events.flagged], self.layout.completeness)
