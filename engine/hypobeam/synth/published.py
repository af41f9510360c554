"""The test cases of Han (2010), Rentsch (2007), and Bancroft and Han (2010)."""

from typing import Literal

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import after
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import PickedEvent, Survey
from hypobeam.survey.values import Vector
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import hole_direction
from hypobeam.synth.forward import ForwardModel
from hypobeam.synth.geometry import line, named
from hypobeam.synth.noise import NoiseKind, add_noise, disturb_fidelity, rolled
from hypobeam.synth.sources import Mechanism, Source, explosion, tensor_of
from hypobeam.synth.synthetic import Synthetic, Truth, as_recording, unoriented
from hypobeam.synth.wavelets import Wavelet, WaveletKind

Rng = np.random.Generator
DOWN = (0, 0, 1)

HAN_WAVELET = Wavelet("damped-sine", 80.0, 50.0)
HAN_SOURCE = (400.0, 300.0, 2150.0)
HAN_SURFACE_SOURCES = ((0.0, 0.0, 500.0), (300.0, 100.0, 600.0), (-600.0, 700.0, 600.0))
RENTSCH_SOURCE = (1000.0, 700.0, 1000.0)

_HAN_MODEL = LayeredModel(vp=(4500,), vs=(2600,))
_HAN_VOLUME = Volume(easting=(-1000, 1000), northing=(-1000, 1000), depth=(1500, 3000), spacing=25)
_RENTSCH_MODEL = LayeredModel(vp=(6000,), vs=(3464,))


def han_one_well(
    rng: Rng,
    *,
    spacing: float = 25.0,
    snr: float = 10.0,
    source: Vector = HAN_SOURCE,
    noise_kind: NoiseKind = "gaussian",
) -> Synthetic:
    """Han's vertical well of 15 receivers; P alone."""
    receivers = named(line((0, 0, 2000), DOWN, 15, spacing), "V", "vertical")
    return _han(_survey("Han's one well", receivers, _HAN_MODEL, _HAN_VOLUME), rng, source, snr, noise_kind)


def han_three_wells(
    rng: Rng,
    *,
    spacing: float = 25.0,
    snr: float = 10.0,
    source: Vector = HAN_SOURCE,
    noise_kind: NoiseKind = "gaussian",
) -> Synthetic:
    """Han's vertical, slanted and horizontal wells, 44 receivers; P alone."""
    heel = np.array([100.0, 700.0, 2100.0])
    bent = np.vstack([line(heel, DOWN, 12, -spacing)[::-1], line(heel, hole_direction(90, 110), 11, spacing)[1:]])
    receivers = (
        *named(line((0, 0, 2000), DOWN, 12, spacing), "V", "vertical"),
        *named(line((600, -150, 1950), hole_direction(30, 80), 10, spacing), "S", "slanted"),
        *named(bent, "H", "horizontal"),
    )
    return _han(_survey("Han's three wells", receivers, _HAN_MODEL, _HAN_VOLUME), rng, source, snr, noise_kind)


def han_surface(
    rng: Rng,
    *,
    snr: float = 3.0,
    source: Vector = HAN_SURFACE_SOURCES[1],
    noise_kind: NoiseKind = "uniform",
    tensor: Mechanism | None = None,
) -> Synthetic:
    """Han's two crossing lines of 33 vertical geophones; P alone."""
    receivers = (
        *named(line((-800, 0, 0), (1, 0, 0), 33, 50), "X"),
        *named(line((0, -800, 0), (0, 1, 0), 33, 50), "Y"),
    )
    volume = Volume(easting=(-1000, 1000), northing=(-1000, 1000), depth=(100, 1200), spacing=25)
    return _han(
        _survey("Han's surface lines", receivers, _HAN_MODEL, volume), rng, source, snr, noise_kind, "Z", tensor
    )


def _han(
    survey: Survey,
    rng: Rng,
    position: Vector,
    snr: float,
    noise_kind: NoiseKind,
    layout: Literal["ENZ", "Z"] = "ENZ",
    tensor: Mechanism | None = None,
) -> Synthetic:
    """Every receiver's noise is the rms of an explosion's wavelet there, over three periods, divided by `snr`."""
    if not snr > 0:
        raise InputError("snr must be above 0")
    model = ForwardModel(survey, 1000.0, layout)
    blast = Source(np.array(position), rng.uniform(0.3, 0.4), HAN_WAVELET)
    source = blast if tensor is None else Source(blast.position, blast.time, HAN_WAVELET, tensor_of(tensor))
    samples = model.record([source], 1024, ["P"])
    shape = HAN_WAVELET(np.linspace(0, 3 / HAN_WAVELET.frequency, 1000))
    add_noise(samples, model.peaks(blast) * np.sqrt(np.mean(shape**2)) / shape.max() / snr, noise_kind, rng)
    return Synthetic(survey, as_recording(model, samples), Truth((source,), survey.receivers, snr=(snr,)))


def rentsch_surface(
    rng: Rng,
    *,
    noise: float = 0.3,
    source: Vector = RENTSCH_SOURCE,
    wavelet: WaveletKind = "kuepper",
    noise_kind: NoiseKind = "uniform",
) -> Synthetic:
    """Rentsch's explosion under 20 receivers scattered on a 2 km square."""
    receivers = named(np.c_[rng.uniform(0, 2000, (20, 2)).round(), np.zeros(20)])
    volume = Volume(easting=(0, 2000), northing=(0, 2000), depth=(0, 2500), spacing=50)
    survey = _survey("Rentsch's surface array", receivers, _RENTSCH_MODEL, volume)
    blast = Source(np.array(source), rng.uniform(0.5, 0.6), Wavelet(wavelet, 40.0))
    return _rentsch(ForwardModel(survey, 1000.0), survey, rng, blast, 1.5, noise, noise_kind)


def rentsch_well(
    rng: Rng,
    *,
    noise: float = 0.2,
    grid: float = 100.0,
    source: Vector = RENTSCH_SOURCE,
    wavelet: WaveletKind = "kuepper",
    noise_kind: NoiseKind = "uniform",
) -> Synthetic:
    """Rentsch's explosion beside one well of 20 receivers."""
    receivers = named(line((0, 1500, 100), DOWN, 20, 100), well="well")
    volume = Volume(easting=(0, 2500), northing=(0, 2000), depth=(0, 2000), spacing=grid)
    survey = _survey("Rentsch's well", receivers, _RENTSCH_MODEL, volume)
    blast = Source(np.array(source), rng.uniform(0.5, 0.6), Wavelet(wavelet, 40.0))
    return _rentsch(ForwardModel(survey, 1000.0), survey, rng, blast, 1.5, noise, noise_kind)


def rentsch_two_wells(
    rng: Rng,
    *,
    noise: float = 0.2,
    source: Vector = (50.0, 100.0, 3000.0),
    tensor: Mechanism = (0, 0, 0, 0, 1, 0),
    phases: Literal["PS", "P", "S", ""] = "PS",
    wavelet: WaveletKind = "kuepper",
    noise_kind: NoiseKind = "uniform",
    disturbed: bool = False,
) -> Synthetic:
    """Rentsch's double couple under two wells; `disturbed` is her fidelity test (turned tools, weakened channels)."""
    receivers = (
        *named(line((350, 20, 2250), DOWN, 20, 30), "A", "well 1"),
        *named(line((250, 350, 2350), DOWN, 40, 15), "B", "well 2"),
    )
    volume = Volume(easting=(-1000, 1000), northing=(-1000, 1000), depth=(2000, 3500), spacing=25)
    survey = _survey("Rentsch's two wells", receivers, LayeredModel(vp=(5300,), vs=(3060,)), volume)
    mechanism = explosion() if disturbed else tensor_of(tensor)
    event = Source(np.array(source), rng.uniform(0.15, 0.2), Wavelet(wavelet, 180.0), mechanism)
    if not disturbed:
        return _rentsch(ForwardModel(survey, 4000.0), survey, rng, event, 0.6, noise, noise_kind, phases)
    model = ForwardModel(survey.replace(receivers=rolled(receivers, rng)), 4000.0, "12Z")
    return _rentsch(model, survey, rng, event, 0.6, noise, noise_kind, phases, disturbed=True)


def _rentsch(
    model: ForwardModel,
    survey: Survey,
    rng: Rng,
    source: Source,
    duration: float,
    noise: float,
    noise_kind: NoiseKind,
    phases: str = "P",
    disturbed: bool = False,
) -> Synthetic:
    """Uniform noise reaches `noise` times the receivers' mean peak P amplitude. Other kinds get the same rms."""
    if not noise >= 0:
        raise InputError("noise is a share of the mean peak P amplitude, and cannot be negative")
    samples = model.record([source], round(duration * model.sample_rate), [p for p in ("P", "S") if p in phases])
    add_noise(samples, noise * model.peaks(source).mean() / np.sqrt(3), noise_kind, rng)
    truth = Truth((source,), model.receivers, fidelity=disturb_fidelity(samples, rng) if disturbed else None)
    return Synthetic(survey.replace(receivers=unoriented(survey.receivers)), as_recording(model, samples), truth)


def bancroft_square(
    rng: Rng,
    *,
    side: float = 10.0,
    per_side: int = 2,
    source: Vector = (30.0, 20.0, 50.0),
    jitter: float = 0.0,
    clock: float = 0.0,
) -> Synthetic:
    """Bancroft and Han's square of four receivers, or a larger grid; P picks and no waveforms."""
    if not 2 <= per_side <= 70 or not side > 0 or not jitter >= 0:
        raise InputError("a square needs per_side from 2 to 70, a side above 0, and a jitter of 0 or more")
    steps = side * np.arange(per_side)
    positions = np.array([(east, north, 0.0) for north in steps for east in steps])
    reach = (-10 * side, steps[-1] + 10 * side)
    volume = Volume(easting=reach, northing=reach, depth=(0, 10 * side + steps[-1]), spacing=side / 2)
    survey = _survey("Bancroft and Han's square", named(positions), LayeredModel(vp=(2000,), vs=(1150,)), volume)
    times = np.linalg.norm(positions - source, axis=1) / 2000 + jitter * rng.standard_normal(len(positions))
    sigma = np.full(len(positions), jitter or np.nan)
    picked = PickedEvent(event_id="1", arrivals=Arrivals.of(len(times), after(0, clock), p_time=times, p_sigma=sigma))
    truth = Truth((Source(np.array(source), 0.0, Wavelet()),), survey.receivers, start_ns=after(0, clock))
    return Synthetic(
        survey.replace(picks=(picked,), processing=survey.processing.replace(method="four-receiver")), None, truth
    )


def _survey(name: str, receivers: tuple[Receiver, ...], model: LayeredModel, volume: Volume) -> Survey:
    return Survey(
        name=f"{name} (synthetic)",
        receivers=receivers,
        velocity=model.replace(exact=True),
        volume=volume,
        synthetic=True,
    )
