"""Seeded trials of a one-event scenario, each a whole run of the pipeline."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hypobeam import pipeline
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.values import Floats
from hypobeam.synth import scenarios

_CHI_SQUARED_90 = 6.251
"""For three dimensions."""


@dataclass(frozen=True)
class Trials:
    offsets: Floats
    """Located minus true position, shape (trials, 3); NaN where nothing was located."""
    held: Floats
    """1 where the stated 90% ellipsoid holds the truth, 0 where it does not, NaN where nothing was located."""
    extra: int
    """Located events beyond one a trial."""

    @property
    def errors(self) -> Floats:
        """Metres; infinite where nothing was located."""
        return np.nan_to_num(np.linalg.norm(self.offsets, axis=1), nan=np.inf)

    @property
    def located(self) -> float:
        return float(np.isfinite(self.errors).mean())

    @property
    def rms(self) -> float:
        """Over the located trials."""
        return float(np.sqrt(np.mean(self.errors[np.isfinite(self.errors)] ** 2))) if self.located else np.inf

    @property
    def median(self) -> float:
        """Over all trials, so one that was not located counts against it."""
        return float(np.median(self.errors))

    @property
    def coverage(self) -> float:
        return float(np.nanmean(self.held)) if self.located else np.nan

    def within(self, metres: float) -> float:
        return float(np.mean(self.errors <= metres))


def run_trials(scenario: str, methods: Sequence[str], seeds: Iterable[int], **options: Any) -> dict[str, Trials]:
    """Every method gets the same recordings."""
    outcomes: dict[str, list[Floats]] = {method: [] for method in methods}
    for seed in seeds:
        survey, recording, truth = scenarios.build(scenario, seed, **options)
        for method in methods:
            outcomes[method].append(_judge(pipeline.run(survey, recording, method=method), truth.positions[0]))
    tables = {method: np.array(rows) for method, rows in outcomes.items()}
    return {method: Trials(rows[:, :3], rows[:, 3], int(rows[:, 4].sum())) for method, rows in tables.items()}


def _judge(catalog: Catalog, truth: Floats) -> Floats:
    """Of several located events the strongest counts, not the one nearest the truth."""
    strongest = max(catalog.located, key=lambda event: event.snr or 0, default=None)
    if strongest is None or strongest.location is None:
        return np.array([np.nan] * 4 + [0])
    offset = strongest.location.position - truth
    held = offset @ np.linalg.solve(strongest.location.covariance, offset) <= _CHI_SQUARED_90
    return np.array([*offset, held, len(catalog.located) - 1])


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))
