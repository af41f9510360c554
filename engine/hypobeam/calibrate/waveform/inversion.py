"""Gauss-Newton on the rock, the tools' rolls and the sources together, in one band.

Each source's own unknowns are eliminated first, so the equations that remain are a sum over the sources, from which any
one can be left out. The rock's derivatives are differences, which are reused for several steps.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from hypobeam.calibrate.waveform.rock import Rock
from hypobeam.locate.waveform.fitting import POSITION, Sources, TensorFit, Tools, Windows
from hypobeam.locate.waveform.records import Observed, Singles
from hypobeam.survey.strata import Strata
from hypobeam.survey.values import Floats
from hypobeam.threads import in_threads
from hypobeam.wavefield.green import Paths, Spectra
from hypobeam.wavefield.tensors import SQUARED_NORM

_DIFFERENCE = 4e-3
"""Of an unknown's prior standard deviation."""
_CORRELATED = 6.0
"""So many samples count as one, since neighbouring tools share the model's error."""
_ROLL, _SLOPE = np.radians(20.0), 0.3
"""Prior standard deviations."""
_FIXED = 1e9
"""Precision, in 1/m², that holds a shot at its place."""


@dataclass(frozen=True)
class State:
    unknowns: Floats
    """Those of the `Rock`."""
    tools: Tools
    slopes: Floats
    """Of the shots' pulses and of the events'."""
    sources: Sources
    shots: int
    """The first so many sources are shots, whose positions are known."""

    @property
    def is_event(self) -> NDArray[np.intp]:
        return (np.arange(len(self.sources)) >= self.shots).astype(np.intp)


def rolled(tools: Tools, angles: Floats) -> Tools:
    """Turned about their third channels, from the first towards the second."""
    (first, second, third), cosine, sine = tools.axes.swapaxes(0, 1), np.cos(angles)[:, None], np.sin(angles)[:, None]
    return replace(
        tools, axes=np.stack([cosine * first + sine * second, cosine * second - sine * first, third], axis=1)
    )


@dataclass(frozen=True)
class Equations:
    """Normal equations. The shared unknowns are the rock's, the rolls and the two slopes."""

    own: Floats
    """Of each source's unknowns, with its position free, shape (sources, p, p)."""
    own_gradient: Floats
    coupling: Floats
    """Shape (sources, p, shared)."""
    shared: Floats
    """Shape (sources, shared, shared)."""
    shared_gradient: Floats
    prior: Floats
    """Precision of the shared unknowns."""
    prior_gradient: Floats
    shots: int

    def _held(self) -> Floats:
        own = self.own.copy()
        own[: self.shots, POSITION, POSITION] += _FIXED * np.eye(3)
        return own

    def reduced(self, without: int | None = None) -> tuple[Floats, Floats]:
        gains, kept = np.linalg.solve(self._held(), self.coupling).swapaxes(1, 2), np.arange(len(self.own)) != without
        matrices = self.shared - gains @ self.coupling
        gradients = self.shared_gradient - (gains @ self.own_gradient[..., None])[..., 0]
        return matrices[kept].sum(axis=0) + self.prior, gradients[kept].sum(axis=0) + self.prior_gradient

    def step(self, damping: float) -> tuple[np.ndarray, np.ndarray]:
        """Of the shared unknowns and of each source's."""
        matrix, gradient = self.reduced()
        shared = np.linalg.solve(matrix + damping * self.prior, gradient)
        return shared, np.linalg.solve(self._held(), (self.own_gradient - self.coupling @ shared)[..., None])[..., 0]

    def offset_without(self, shot: int) -> Floats:
        """Metres by which a shot moves when it is located as an event, with what the other sources alone say."""
        shared = np.linalg.solve(*self.reduced(shot))
        return np.linalg.solve(self.own[shot], self.own_gradient[shot] - self.coupling[shot] @ shared)[POSITION]

    def covariances(self, moved: "Equations") -> Floats:
        """Of the places of the sources in `moved`, from the error that these leave in the shared unknowns, in m²."""
        shifts = np.linalg.solve(moved.own, moved.coupling)[:, POSITION]
        return shifts @ np.linalg.inv(self.reduced()[0]) @ shifts.swapaxes(1, 2)


class Inversion:
    def __init__(
        self, rock: Rock, reference: Strata, observed: Observed, weights: Singles, corner: float, state: State
    ) -> None:
        """Tensors are given as in the one layer `reference`, and corner frequencies are held near `corner`."""
        self.rock, self._reference, self._corner, self.observed = rock, reference, corner, observed
        self._usual, ends = (
            rock.strata(state.unknowns),
            np.r_[state.sources.positions[:, 2], state.tools.positions[:, 2]],
        )
        slowest, fastest = self._usual.speeds(ends.min(), ends.max())
        self.windows = Windows.of(observed, weights, state.tools, state.sources, fastest)
        self._wavelength = slowest * observed.band.period
        self._gain = float(reference.density[0] * (reference.vs[0] * self._wavelength) ** 2)
        self._precision = np.linalg.inv(rock.prior)
        self.state, self.fit = state, self._fitted(state)

    def _paths(self, state: State, farther: float = 0.0) -> Paths:
        return Paths(
            self._usual, self.windows.band.sampling, state.sources.positions, state.tools.positions, farther=farther
        )

    def _green(self, paths: Paths, unknowns: Floats, deeper: float = 0.0) -> Spectra:
        return paths.green(self.rock.strata(unknowns), self._reference, deeper, self._gain)

    def _fitted(self, state: State) -> TensorFit:
        green = self._green(self._paths(state), state.unknowns)
        return TensorFit(
            self.windows, state.tools, state.sources, green, state.slopes[state.is_event], shots=state.shots
        )

    def move_to(self, state: State) -> None:
        self.state, self.fit = state, self._fitted(state)

    def align(self, periods: float) -> None:
        self.move_to(replace(self.state, sources=self.fit.aligned(periods)))

    def cost(self, state: State | None = None, fit: TensorFit | None = None) -> float:
        """Minus twice the log of the posterior, where each source's misfit has its own unknown size."""
        state, fit = state or self.state, fit or self.fit
        prior = state.unknowns @ self._precision @ state.unknowns + state.slopes @ state.slopes / _SLOPE**2
        return float(fit.samples @ np.log(fit.misfit + 1e-30) / _CORRELATED + prior)

    def unexplained(self) -> Floats:
        """The share of each source's waves, beyond the noise, that its fit leaves."""
        left = self.fit.beyond_noise(self.observed.noise)
        return left / (self.fit.energy - self.fit.misfit + left + 1e-30)

    def rock_columns(self) -> Singles:
        """The weighted waves' change with each of the rock's unknowns, shape (sources, unknowns, samples)."""
        fit, unknowns, paths = self.fit, self.state.unknowns, self._paths(self.state)
        steps = np.diag(_DIFFERENCE * np.sqrt(np.diag(self.rock.prior)))
        columns = np.empty((len(fit.sources), len(steps), fit.residual.shape[1]), np.float32)

        def work(start: int, stop: int) -> None:
            for index in range(start, stop):
                change = fit.radiated(self._green(paths, unknowns + steps[index])) - fit.spectra
                columns[:, index] = fit.weighted(change[:, None]).reshape(len(columns), -1) / np.float32(
                    steps[index, index]
                )

        in_threads(work, len(steps))
        return columns

    def equations(self, rock_columns: Singles) -> Equations:
        fit, state, step = self.fit, self.state, 1e-3 * self._wavelength
        outward = (self._green(self._paths(state, step), state.unknowns) - fit.green) / np.float32(step)
        downward = (self._green(self._paths(state), state.unknowns, step) - fit.green) / np.float32(step)
        own, variance = fit.columns(outward, downward), _CORRELATED * fit.misfit / fit.samples + 1e-30
        count, tools = len(own), len(state.tools.positions)
        turned = np.stack([fit.spectra[:, :, 1], -fit.spectra[:, :, 0], 0 * fit.spectra[:, :, 2]], axis=2)
        turned, sloped = fit.weighted(np.stack([turned, fit.spectra * fit.log_frequency], axis=1)).swapaxes(0, 1)
        rolls = (np.eye(tools, dtype=np.float32)[:, :, None, None] * turned[:, None]).reshape(count, tools, -1)
        slopes = np.eye(2, dtype=np.float32)[state.is_event, :, None] * sloped.reshape(count, 1, -1)
        shared = np.concatenate([rock_columns, rolls, slopes], axis=1)
        # Without a shot, nothing tells a turn of all tools from a turn of all events.
        prior = block_diag(
            self._precision, np.eye(tools) * (_ROLL**-2 if state.shots else _FIXED), np.eye(2) / _SLOPE**2
        )
        return Equations(
            *fit.normal_equations(own, variance, self._corner),
            own @ shared.swapaxes(1, 2) / variance[:, None, None],
            shared @ shared.swapaxes(1, 2) / variance[:, None, None],
            (shared @ fit.residual[..., None])[..., 0] / variance[:, None],
            prior,
            -prior @ np.r_[state.unknowns, np.zeros(tools), state.slopes],
            state.shots,
        )

    def with_shear(self) -> Equations:
        """As if every shot were a slip of its size on a vertical plane that faces the array, which sends it SH."""
        sheared, fit, shots = copy(self), self._fitted(self.state), self.state.shots
        facing, size = 2 * fit.angles[:shots, 0], np.sqrt(fit.parts[:shots] ** 2 @ SQUARED_NORM / 2)
        fit.parts[:shots] = 0
        fit.parts[:shots, 2], fit.parts[:shots, 3] = -size * np.sin(facing), size * np.cos(facing)
        sheared.fit = fit
        return sheared.equations(sheared.rock_columns())

    def improve(self, rounds: int, steps: int = 3) -> Equations:
        """Takes the rock's derivatives up to `rounds` times. Returns the equations at the end."""
        for _ in range(rounds):
            columns, before = self.rock_columns(), self.cost()
            for _ in range(steps):
                if not self._step(self.equations(columns)):
                    break
            if before - self.cost() < 0.01 * self.fit.samples.sum() / _CORRELATED:
                break
        return self.equations(columns)

    def _step(self, equations: Equations) -> bool:
        state, count = self.state, len(self.state.unknowns)
        for damping, share in ((0.0, 1.0), (10.0, 0.7), (100.0, 0.4)):
            shared, own = (share * part for part in equations.step(damping))
            own /= np.maximum(np.linalg.norm(own[:, POSITION], axis=1) / self._wavelength, 1)[:, None]
            trial = State(
                state.unknowns + shared[:count],
                rolled(state.tools, shared[count:-2]),
                state.slopes + shared[-2:],
                state.sources.stepped(own),
                state.shots,
            )
            fit = self._fitted(trial)
            if self.cost(trial, fit) < self.cost():
                self.state, self.fit = trial, fit
                return True
        return False
