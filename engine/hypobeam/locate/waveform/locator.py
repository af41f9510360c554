"""From an event's record to its best fit: a search around each string, then descents in the low band and the whole."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.locate.waveform.fitting import Model, Sources, TensorFit, Tools, Windows, descend
from hypobeam.locate.waveform.records import (
    WINDOWS,
    Band,
    Observed,
    Record,
    Singles,
    smoothed,
    stated_response,
    tool_response,
)
from hypobeam.locate.waveform.search import Grid
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import after, seconds_between
from hypobeam.survey.recording import Segment
from hypobeam.survey.strata import Strata
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.waveform import WaveformModel
from hypobeam.traveltime.store import Table
from hypobeam.wavefield import tensors
from hypobeam.wavefield.green import Sampling, Spectra
from hypobeam.wavefield.library import Library

_SPARE = 0.6
"""The region reaches beyond the model's places by this share of their distance from the string."""
_SEARCH_BINS, _MOST_BINS = 31.9, 95.9
"""Frequencies in the low band and in the whole: they bound the time and memory that an event takes."""
SEARCH_SHARE = 0.6
"""The low band ends at most this far up the whole."""
_SEARCHED_TOOLS, _SEARCHED_STRINGS = 12, 2
_COARSE, _FINE = (3.0, 1.9), (4.0, 2.4)
"""Nodes to the shortest wavelength, in depth and in range."""
_PEAKS, _FINALISTS = 5, 5
_WEIGHTING = (0.3, 0.003)
"""For `Observed.weights`, while places are compared: a faint P then counts for about as much as a loud S."""
_PATTERNS = 30.0
"""Independent patterns that the model's error is taken to have."""
_CONTENDER, _CHANCE = 0.8, 30.0
"""A place stays in the running while it explains this share of what the best does, less so many variances of noise."""


def window(distance: float, speeds: tuple[float, float], highest: float, sample_rate: float) -> float:
    """Seconds, in whole samples, that hold all strong waves from a source at this distance."""
    return float(
        np.ceil((distance * (1 / speeds[0] - 1 / speeds[1]) + 8 / highest) * sample_rate / 2) * 2 / sample_rate
    )


def rock_at(strata: Strata, depth: float) -> Strata:
    """The one layer at a depth."""
    row = int(strata.layer_at(depth))
    return strata.replace(**{name: column[row : row + 1] for name, column in strata if isinstance(column, np.ndarray)})


@dataclass(frozen=True)
class Solution:
    record: Record
    fit: TensorFit
    """Of the best source, with each sample weighted by the misfit around it."""
    columns: Singles
    rivals: Floats
    """Other places where a descent ended, shape (k, 3)."""
    shortfalls: Floats
    """Twice the logarithm of how much likelier than each the best place is."""
    explained: float
    """The share of the waves above the noise that the fit explains."""
    significance: float
    """The energy that it explains, in variances of one independent sample."""

    @property
    def passing_ns(self) -> int:
        """When its strongest waves cross the array."""
        return after(self.record.middle_ns, self.record.anchor)

    def taken_from(self, record: Record) -> Record:
        """Another event's record without these modelled waves."""
        windows = self.fit.windows
        waves = self.fit.waves(self.fit.spectra)[0] * (windows.roots[0] > 0) * (self.record.scale / record.scale)
        starts = windows.first[0] * windows.band.interval + seconds_between(record.middle_ns, self.record.middle_ns)
        return record.without(waves, starts, windows.band)


class Locator:
    """The libraries and grids of one model. They are built when first needed."""

    def __init__(self, survey: Survey, model: WaveformModel, sample_rate: float) -> None:
        self.model, self.volume, self._rate = model, survey.volume, sample_rate
        row = {receiver.name: index for index, receiver in enumerate(survey.receivers)}
        self.rows = np.array([row[tool.receiver] for tool in model.tools])
        self._stated = [survey.receivers[index].response for index in self.rows]
        self.is_absolute = all(self._stated)
        strings = np.unique([tool.string for tool in model.tools], return_inverse=True)[1]
        self.tools = Tools(survey.positions[self.rows], np.array([tool.channel_axes for tool in model.tools]), strings)
        self.places = np.array(model.places)
        self.rock = rock_at(model.strata, float(np.median(self.places[:, 2])))
        self._choose_region()
        ends = np.r_[self.depths, self.tools.positions[:, 2]]
        self.speeds = model.strata.speeds(ends.min(), ends.max())
        duration = window(max(self._reaches), self.speeds, model.band[1], sample_rate)
        self.whole = Band(model.band[0], Sampling(duration, min(model.band[1], _MOST_BINS / duration)))
        highest = min(SEARCH_SHARE * model.band[1], _SEARCH_BINS / duration)
        self.low = Band(min(model.band[0], highest / 3), Sampling(duration, highest))

    def _choose_region(self) -> None:
        """The tools that are searched, how far around each string, and between which depths."""
        distances = np.median(np.linalg.norm(self.places[:, None] - self.tools.positions, axis=-1), axis=0)
        strings = [np.flatnonzero(members) for members in self.tools.membership]
        strings.sort(key=lambda members: distances[members].min() / len(members))
        self._searched = [
            np.sort(own[np.argsort(distances[own])[:_SEARCHED_TOOLS]]) for own in strings[:_SEARCHED_STRINGS]
        ]
        spare = _SPARE * min(float(np.median(distances[members])) for members in self._searched)
        depths = np.array([self.places[:, 2].min() - spare, self.places[:, 2].max() + spare])
        self.depths = depths.clip(*self.volume.depth)
        self._reaches = [
            float(np.hypot(*(self.places - self.tools.positions[members].mean(axis=0))[:, :2].T).max()) + spare
            for members in self._searched
        ]

    @cached_property
    def grids(self) -> list[Grid]:
        s = 1j * self.low.sampling.s.imag + 1e-9
        pulse = (s / abs(s[-1])) ** self.model.slope / (1 + s / (2 * np.pi * self.model.corner)) ** 2
        grids = []
        for members, reach in zip(self._searched, self._reaches, strict=True):
            tools = self.tools.string(members)
            library = Library(
                self.model.strata, self.rock, self.low.sampling, tools.positions[:, 2], self.speeds, _COARSE
            )
            grids.append(Grid(library, self.low, tools, pulse, reach, self.depths, self.volume, self.places))
        return grids

    @cached_property
    def libraries(self) -> list[Library]:
        return [
            Library(
                self.model.strata, self.rock, self.whole.sampling, self.tools.positions[own > 0, 2], self.speeds, _FINE
            )
            for own in self.tools.membership
        ]

    @cached_property
    def _responses(self) -> np.ndarray:
        duration = WINDOWS * self.whole.sampling.duration
        hertz = np.arange(round(duration * self._rate) // 2 + 1) / duration
        pairs = zip(self.model.tools, self._stated, strict=True)
        return np.array([tool_response(tool, hertz) * stated_response(stated, hertz) for tool, stated in pairs])

    def record(self, segment: Segment, arrivals: Arrivals) -> Record:
        return Record.of(segment, arrivals, self.rows, self.whole.sampling.duration).corrected(self._responses)

    def moment_unit(self, record: Record) -> float:
        """Of the parts of a fit to this record in the whole band, in N·m."""
        return record.scale * self.whole.interval * self.libraries[0].gain

    def to_elements(self, depth: float) -> Floats:
        """Takes a fit's parts to the elements ee, en, ed, nn, nd and dd of the tensor in the rock at a depth."""
        units = [tensors.as_tensor(tensors.moved(part, self.rock, self.model.strata, depth)) for part in np.eye(6)]
        return np.array([unit[np.triu_indices(3)] for unit in units]).T

    def covers(self, positions: Floats) -> np.ndarray:
        """Which positions lie in the region that is searched."""
        middles = np.array([self.tools.positions[members, :2].mean(axis=0) for members in self._searched])
        near = (np.linalg.norm(positions[:, None, :2] - middles, axis=-1) <= self._reaches).any(axis=1)
        return near & (positions[:, 2] >= self.depths[0]) & (positions[:, 2] <= self.depths[1])

    def modeller(self, tools: Tools, libraries: list[Library], held: tuple[Table, int] | None = None) -> Model:
        def model(windows: Windows, sources: Sources) -> tuple[TensorFit, Spectra]:
            ranges = np.linalg.norm(sources.positions[:, None, :2] - tools.positions[:, :2], axis=-1)
            read = partial(
                Library.green, depths=sources.positions[:, 2], blocks=windows.band.sampling.blocks, held=held
            )
            parts = [
                read(library, ranges=ranges[:, own > 0])
                for library, own in zip(libraries, tools.membership, strict=True)
            ]
            green = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
            return TensorFit(windows, tools, sources, green[0], self.model.slope, libraries[0].slowness), green[1:]

        return model

    def _settle(
        self,
        model: Model,
        observed: Observed,
        weights: Singles,
        tools: Tools,
        sources: Sources,
        periods: float,
        steps: int,
    ) -> tuple[TensorFit, np.ndarray]:
        """The fit after a descent from each source, and the order of the distinct ones that are in the running."""
        windows = Windows.of(observed, weights, tools, sources, self.speeds[1])
        wavelength = self.speeds[0] * observed.band.period
        sources = model(windows, sources)[0].aligned(periods)
        fit = model(windows, descend(model, windows, sources, self.model.corner, wavelength / 4, steps))[0]
        gains, kept = fit.energy - fit.misfit, list[int]()
        least = _CONTENDER * gains.max() - _CHANCE * np.min(fit.misfit / fit.samples)
        for index in np.argsort(-gains):
            apart = np.linalg.norm(fit.sources.positions[kept] - fit.sources.positions[index], axis=1)
            if not kept or (gains[index] >= least and apart.min() > wavelength / 4):
                kept.append(index)
        return fit, np.array(kept[:_FINALISTS])

    def candidates(self, record: Record, start: Location | None = None) -> Sources:
        """The few places that fit best in the low band, best first. A second string is searched only if need be."""
        observed, strings = Observed.of([record], self.low), len(self.tools.membership)
        weights, found, fit = observed.weights(*_WEIGHTING), list[Sources](), None
        for grid, members in zip(self.grids, self._searched, strict=True):
            own, anchors = observed.of_tools(members), record.anchors[members]
            anchor = float(np.nanmedian(anchors)) if np.isfinite(anchors).any() else record.anchor
            peaks = grid.peaks((own.traces * np.sqrt(weights[:, members]))[0], anchor, self.model.corner, _PEAKS)
            if start and self.covers(place := np.array([start.position]))[0]:
                origin = seconds_between(record.middle_ns, start.origin_time_ns)
                peaks = peaks.joined(Sources(place, np.array([self.model.corner]), np.array([[origin]])))
            if not len(peaks):
                continue
            model = self.modeller(grid.tools, [grid.library], grid.held)
            fit, kept = self._settle(model, own, weights[:, members], grid.tools, peaks, 0.6, 2)
            if strings == 1:
                return fit.sources[kept]
            found.append(replace(fit.sources[kept[:2]], origins=np.tile(fit.sources.origins[kept[:2]], strings)))
            starts = found[0] if len(found) == 1 else found[0].joined(found[1]).joined(self._crossing(*found))
            fit, kept = self._settle(
                self.modeller(self.tools, self.libraries), observed, weights, self.tools, starts, 1.2, 3
            )
            if fit.explains_all(kept[0], observed.noise):
                break
        if fit is None:
            raise NotLocatedError("no string recorded it")
        return fit.sources[kept]

    def _crossing(self, first: Sources, second: Sources) -> Sources:
        """Between two strings' best places, where each is trusted for its range far more than for its azimuth."""
        matrix, vector = np.zeros((3, 3)), np.zeros(3)
        for grid, place in zip(self.grids, (first.positions[0], second.positions[0]), strict=True):
            radial = (place - grid.centre) * (1, 1, 0)
            precision = np.diag([0.03, 0.03, 1]) + np.outer(radial, radial) / max(radial @ radial, 1)
            matrix, vector = matrix + precision, vector + precision @ place
        return replace(first[:1], positions=np.linalg.solve(matrix, vector).astype(float)[None])

    def solve(self, record: Record, start: Location | None = None) -> Solution:
        """`start` is tried beside the places that the search finds."""
        observed, model = Observed.of([record], self.whole), self.modeller(self.tools, self.libraries)
        starts = self.candidates(record, start)
        fit, kept = self._settle(model, observed, observed.weights(*_WEIGHTING), self.tools, starts, 0.6, 3)
        best, gains = kept[0], fit.energy - fit.misfit
        left, variance = fit.beyond_noise(observed.noise)[best], fit.misfit[best] / fit.samples[best] + 1e-30
        windows = reweighted(fit, best, observed.noise[0])
        source = descend(
            model, windows, fit.sources[kept[:1]], self.model.corner, self.speeds[0] * self.whole.period / 4, 3
        )
        final, slopes = model(windows, source)
        # What the model leaves unexplained is shared by neighbouring tools, and may favour either place.
        doubt = variance + left / _PATTERNS
        return Solution(
            record,
            final,
            final.columns(*slopes),
            fit.sources.positions[kept[1:]],
            (gains[best] - gains[kept[1:]]) / doubt,
            float(gains[best] / (gains[best] + left + 1e-30)),
            float(gains[best] / variance),
        )


def reweighted(fit: TensorFit, source: int, noise: Singles) -> Windows:
    """One source's windows, with each sample's variance taken from the misfit around it on its tool."""
    windows, own = fit.windows, slice(source, source + 1)
    waves = fit.waves(fit.spectra[own])
    excess = smoothed((windows.traces[own] - waves) ** 2, windows.band) - np.where(np.isfinite(noise), noise, 0)
    variance = (
        noise
        + np.maximum(excess.mean(axis=2, keepdims=True), 0)
        + 0.01 * smoothed(waves**2, windows.band).mean(axis=2, keepdims=True)
    )
    return Windows(windows.band, windows.first[own], windows.traces[own], (windows.roots[own] > 0) / np.sqrt(variance))
