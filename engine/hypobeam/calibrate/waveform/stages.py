"""The order of the fit: the shots from low to high frequency, then the shots and the strongest events together."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from hypobeam.calibrate.waveform.inversion import Equations, Inversion, State, rolled
from hypobeam.calibrate.waveform.rock import Rock
from hypobeam.calibrate.waveform.tools import best_rolls, with_responses
from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate.waveform.fitting import Sources
from hypobeam.locate.waveform.locator import SEARCH_SHARE, Locator, rock_at, window
from hypobeam.locate.waveform.records import WINDOWS, Band, Observed
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.recording import Segment
from hypobeam.survey.values import Floats
from hypobeam.survey.waveform import ToolFit, WaveformModel
from hypobeam.wavefield.green import Sampling
from hypobeam.wavefield.lanes import WIDTH

_WIDTH = 8.0
"""The band's end over its beginning."""
_BAND_STEP = 1.5
_FIRST_CYCLES = 6.0
"""The first band ends where the shots' S has travelled so many cycles: a model 15% off is then within half of one."""
_ANISOTROPIES = (0.0, 0.15)
"""The slow formations' epsilon in the starts that are tried beside the model from rays."""
_UNEXPLAINED, _LINGERING = 0.3, 0.3
"""For `Observed.weights`. A model that is still wrong must not gain by damping its misplaced arrivals away."""
_EVENT_BANDS = 3
_BEDS = 40
_FEWEST_EVENTS = 3
"""That tell the layers what shots cannot, such as the velocity of SH."""
_WORTHY = 0.7
"""An event takes part if it is explained at least so well, as a share of how well the usual one is."""


@dataclass(frozen=True)
class Heard:
    """A source with its unfiltered recording."""

    name: str
    arrivals: Arrivals
    segment: Segment
    position: Floats
    """A shot's listed place, or where rays put an event."""


def calibrate(
    site: Site,
    tools: Sequence[ToolFit],
    shots: Sequence[Heard],
    events: Sequence[Heard],
    highest: float,
    progress: Callable[[float], None] = lambda share: None,
) -> WaveformModel:
    """For a band that ends at `highest` Hz. Without shots, the events keep the survey's model in its place."""
    stages = _Stages(site, tools, shots, events, highest)
    state = stages.on_shots(lambda share: progress(0.3 * share))
    inversion, equations = stages.on_events(state, lambda share: progress(0.3 + 0.7 * share))
    return stages.concluded(inversion, equations)


class _Stages:
    def __init__(
        self, site: Site, tools: Sequence[ToolFit], shots: Sequence[Heard], events: Sequence[Heard], highest: float
    ) -> None:
        self._site, self._shots, self._events, self._heard = site, shots, events, list(shots)
        self._rate = (shots or events)[0].segment.sample_rate
        places, names = np.array([one.position for one in shots or events]), {tool.receiver for tool in tools}
        positions = np.array([one.position for one in site.survey.receivers if one.name in names])
        self._distance = float(np.median(np.linalg.norm(places[:, None] - positions, axis=-1)))
        ends, stated = np.r_[places[:, 2], positions[:, 2]], site.survey.velocity
        assert stated.kind == "layered"
        self._rock = Rock.of(stated, ends, self._distance, site.settings.density, highest / 2)
        self._by_rays = self._rock.like(site.model if site.model.kind == "layered" else stated)
        strata = self._rock.strata(self._by_rays)
        self._reference = rock_at(strata, float(np.median(places[:, 2])))
        self.model = WaveformModel(
            strata=strata,
            tools=tuple(tools),
            band=(highest / _WIDTH, highest),
            corner=1.3 * highest,
            places=places.tolist(),
        )
        self._ends = self._bands()

    def _locator(self) -> Locator:
        return Locator(self._site.survey, self.model, self._rate)

    def _inversion(self, state: State, highest: float) -> Inversion:
        locator = self._locator()
        farthest = np.linalg.norm(state.sources.positions[:, None] - state.tools.positions, axis=-1).max()
        longest = locator.whole.sampling.duration
        needed = min(window(farthest, locator.speeds, 1.3 * highest, self._rate), longest)
        # A record must be a whole number of the band's samples long.
        duration = WIDTH * WINDOWS * longest / np.floor(WIDTH * WINDOWS * longest / needed + 1e-6)
        band = Band(min(self.model.band[0], highest / 4), Sampling(duration, highest))
        observed = Observed.of([locator.record(one.segment, one.arrivals) for one in self._heard], band)
        weights = observed.weights(_UNEXPLAINED, _LINGERING)
        return Inversion(self._rock, self._reference, observed, weights, self.model.corner, state)

    def _adopt(self, inversion: Inversion, responses: bool) -> None:
        state, tools = inversion.state, self.model.tools
        events = state.sources[state.shots :]
        tools = tuple(
            tool.replace(channel_axes=axes.tolist()) for tool, axes in zip(tools, state.tools.axes, strict=True)
        )
        self.model = self.model.replace(
            strata=self._rock.strata(state.unknowns),
            tools=with_responses(tools, inversion.fit) if responses else tools,
            slope=state.slopes[int(len(events) > 0)],
            corner=np.median(events.corners) if len(events) else self.model.corner,
            places=state.sources.positions.tolist(),
        )

    def _bands(self) -> Floats:
        """Where each ends, rising."""
        locator = self._locator()
        lowest, highest = _FIRST_CYCLES * locator.speeds[0] / self._distance, locator.whole.sampling.highest
        steps = max(round(np.log(highest / lowest) / np.log(_BAND_STEP)), _EVENT_BANDS - 1)
        return np.geomspace(min(lowest, highest / _BAND_STEP**2), highest, steps + 1)

    def _fired(self, locator: Locator) -> Sources:
        """The shots, at the times that their P picks suggest."""
        places, origins = np.array([shot.position for shot in self._shots]).reshape(-1, 3), []
        for shot in self._shots:
            late = np.nanmedian(shot.arrivals.p_time - self._site.times(shot.position[None], "P")[0])
            middle = locator.record(shot.segment, shot.arrivals).middle_ns
            origins.append([seconds_between(middle, shot.arrivals.reference_ns) + late] * len(locator.tools.membership))
        return Sources(
            places, np.full(len(places), self.model.corner), np.reshape(origins, (-1, len(locator.tools.membership)))
        )

    def on_shots(self, progress: Callable[[float], None]) -> State:
        """Up to the band in which the events join. Higher up, a few shots alone can be fitted by a wrong rock."""
        locator = self._locator()
        starts = [self._by_rays, *(self._rock.anisotropic(strength) for strength in _ANISOTROPIES)]
        states = [State(start, locator.tools, np.zeros(2), self._fired(locator), len(self._shots)) for start in starts]
        bands = self._ends[: 1 - _EVENT_BANDS] if self._shots else ()
        for count, highest in enumerate(bands):
            progress(count / len(bands))
            trials = [self._inversion(state, highest) for state in states]
            for trial in trials:
                trial.align(0.6)
                _turn_tools(trial)
                trial.improve(3)
            best = min(trials, key=Inversion.cost)
            # The lowest band is too noisy to choose a start by.
            states = [trial.state for trial in trials] if count == 0 < len(bands) - 1 else [best.state]
            self._adopt(best, responses=False)
        return replace(states[0], slopes=states[0].slopes[[0, 0]])

    def _with_events(self, state: State, highest: float) -> State:
        """The shots, and those of the events that a fresh search in the band up to `highest` explains well."""
        model = self.model.replace(band=(self.model.band[0], highest / SEARCH_SHARE))
        locator, sources = Locator(self._site.survey, model, self._rate), state.sources[: state.shots]
        self._heard = list(self._shots)
        for event in self._events:
            with suppress(NotLocatedError):
                sources = sources.joined(locator.candidates(locator.record(event.segment, event.arrivals))[:1])
                self._heard.append(event)
        if not len(sources):
            raise NotLocatedError("no source was recorded")
        explained = 1 - self._inversion(replace(state, sources=sources), locator.low.sampling.highest).unexplained()
        kept = (explained >= _WORTHY * np.median(explained)) | (np.arange(len(sources)) < state.shots)
        self._heard = list(compress(self._heard, kept))
        return replace(state, sources=sources[kept])

    def on_events(self, state: State, progress: Callable[[float], None]) -> tuple[Inversion, Equations]:
        """They are searched for twice, since a poor rock misplaces some."""
        low, middle, high = self._ends[-_EVENT_BANDS:]
        state = self._with_events(state, low)
        ends = np.r_[state.sources.positions[:, 2], state.tools.positions[:, 2]]
        wavelength = self._locator().speeds[0] / high
        self._rock = self._rock.with_beds(ends.min() - wavelength, ends.max() + 2 * wavelength, wavelength, _BEDS)
        state = replace(state, unknowns=np.r_[state.unknowns, np.zeros(len(self._rock.prior) - len(state.unknowns))])
        for count, highest in enumerate((low, low, middle, high)):
            progress((count + 1) / 5)
            inversion = self._inversion(self._with_events(state, low) if count == 1 else state, highest)
            inversion.align(0.5)
            equations = inversion.improve(2)
            self._adopt(inversion, responses=count > 0)
            state = inversion.state
        return inversion, equations

    def concluded(self, inversion: Inversion, equations: Equations) -> WaveformModel:
        """The model, with its errors."""
        offsets = np.array([equations.offset_without(index) for index in range(len(self._shots))])
        events = slice(len(self._shots), None)
        apart = (
            np.reshape([event.position for event in self._heard[events]], (-1, 3))
            - inversion.state.sources.positions[events]
        )
        return self.model.replace(
            rays_apart=np.sqrt((apart**2).sum() / max(len(apart), 1)),
            # Shots send out little S, so they hardly feel errors that would move an event far.
            covariances=equations.covariances(equations if len(apart) >= _FEWEST_EVENTS else inversion.with_shear()),
            shot_misses={shot.name: np.linalg.norm(offset) for shot, offset in zip(self._shots, offsets, strict=True)},
            unexplained=np.median(inversion.unexplained()),
        )


def _turn_tools(inversion: Inversion) -> None:
    """Turns the tools that are clearly far off, which a descent would not mend."""
    angles, correlations = best_rolls(inversion.fit)
    if (wrong := (np.abs(angles) > np.pi / 4) & (correlations > 0.3)).any():
        inversion.move_to(replace(inversion.state, tools=rolled(inversion.state.tools, angles * wrong)))
