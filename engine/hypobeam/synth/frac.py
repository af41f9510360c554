"""Continuous recordings of hydraulic fracturing, with unoriented tools, shots and the usual nuisances."""

from collections.abc import Sequence

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey.clock import after
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver, Response
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats, Vector
from hypobeam.survey.velocity import LayeredModel, VelocityModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Shot, Stage, Well, hole_direction
from hypobeam.synth import noise
from hypobeam.synth.complete import CompleteModel
from hypobeam.synth.forward import ForwardModel
from hypobeam.synth.geometry import drilled, string
from hypobeam.synth.sources import Source, double_couple, random_double_couple
from hypobeam.synth.synthetic import START_NS, Synthetic, Truth, as_recording, unoriented
from hypobeam.synth.wavelets import Wavelet, WaveletKind

Rng = np.random.Generator

GEOPHONE = Response(sensitivity=1e9, natural_frequency=15.0)
NOISE_RMS = 40.0
"""Counts, which are nm/s."""
_SHOT_SNR = 60.0
_SHOT_SLOT = 2.0
"""Seconds that are kept free of events around each shot."""
_EVENT_GAP = 0.6

_GRADIENT = LayeredModel(depth=(0, 3500), vp=(2800, 5250), vs=(1550, 3050), between_rows="linear")
_SHALE = LayeredModel(
    depth=(0, 600, 1300, 1820, 1960, 2080, 2290, 2400),
    vp=(2600, 3200, 3700, 4000, 4200, 4350, 4500, 4900),
    vs=(1400, 1780, 2100, 2290, 2430, 2540, 2600, 2780),
)
_RESERVOIR = LayeredModel(
    depth=(0, 1545, 1610, 1635, 1720),
    vp=(4200, 5000, 4300, 3700, 5400),
    vs=(2350, 2800, 2450, 2150, 2950),
    epsilon=(0.05, 0, 0.05, 0.12, 0),
    delta=(0.02, 0, 0.02, 0.06, 0),
    gamma=(0.05, 0, 0.05, 0.15, 0),
)


def frac_stage(
    rng: Rng,
    *,
    duration: float = 60.0,
    n_events: int = 30,
    snr: tuple[float, float] = (4.0, 80.0),
    snr_quantile: float = 0.5,
    n_shots: int = 3,
    oriented: bool = False,
    frequency: tuple[float, float] = (80.0, 140.0),
    wavelet: WaveletKind = "kuepper",
    sample_rate: float = 2000.0,
    gap: float = _EVENT_GAP,
    noise_kind: noise.NoiseKind = "gaussian",
    nuisances: bool = True,
    tube_waves: int = 0,
    centre: Vector = (400.0, 60.0, 2200.0),
    receivers: Sequence[Receiver] | None = None,
    velocity: VelocityModel = _GRADIENT,
    complete: bool = False,
) -> Synthetic:
    """One stage seen from a slanted string of 24 unoriented tools, with hum, spikes, a dead and a weak channel.

    An event's SNR is its peak P amplitude on the median receiver (or at `snr_quantile`) over the rms of the random
    noise on one component. It is drawn evenly in its logarithm. With `complete`, the waves are the whole wavefield of
    the layers, and not only the direct rays.
    """
    if not 0 < snr[0] <= snr[1] or not 0 <= snr_quantile <= 1:
        raise InputError("snr is a rising pair of numbers above 0, and snr_quantile lies between 0 and 1")
    if not 0 < frequency[0] <= frequency[1] <= sample_rate / 4 or min(n_shots, tube_waves, gap) < 0:
        raise InputError("frequency is a rising pair up to a quarter of the sample rate, and no count can be negative")
    well = drilled("OBS", (-150, -260, 0), 30, [(0, 0), (1200, 0), (1600, 20), (2400, 20)])
    middle = np.array(centre)
    east, north, depth = ((value - half, value + half) for value, half in zip(centre, (600, 600, 400), strict=True))
    survey = Survey(
        name="Frac stage (synthetic)",
        receivers=noise.rolled(receivers or string(well, 1950 + 15.0 * np.arange(24), "L", GEOPHONE), rng),
        wells=() if receivers else (well,),
        velocity=velocity.replace(exact=True),
        volume=Volume(easting=east, northing=north, depth=depth, spacing=20),
        synthetic=True,
    )
    model = (CompleteModel if complete else ForwardModel)(survey, sample_rate, "12Z")
    places = middle + np.outer(np.arange(n_shots) - (n_shots - 1) / 2, (15, 60, 0))
    shots = [
        perforation_shot(model, place, _SHOT_SLOT * (index + 0.5), sum(frequency) / 2)
        for index, place in enumerate(places)
    ]
    times = _times(rng, n_events, _SHOT_SLOT * n_shots + 0.5, duration - 1, gap)
    ratios = snr[0] * (snr[1] / snr[0]) ** rng.random(n_events)
    events = []
    for time, ratio in zip(times, ratios, strict=True):
        place = middle + rng.uniform(-1, 1, 3) * (100, 120, 60)
        source = Source(place, time, Wavelet(wavelet, rng.uniform(*frequency)), random_double_couple(rng))
        events.append(model.with_peak(source, ratio * NOISE_RMS, snr_quantile))

    samples = model.record(shots + events, round(duration * sample_rate))
    for time in rng.uniform(_SHOT_SLOT * n_shots, duration, tube_waves):
        noise.add_tube_wave(samples, model, time, rng.uniform(10, 40) * NOISE_RMS, Wavelet("ricker", frequency[0] / 2))
    noise.add_noise(samples, NOISE_RMS, noise_kind, rng)
    fidelity = _spoil(samples, sample_rate, rng) if nuisances else None
    truth = Truth(tuple(events), survey.receivers, tuple(shots), tuple(ratios), fidelity)
    survey = survey.replace(
        receivers=survey.receivers if oriented else unoriented(survey.receivers), shots=listed_shots(shots, rng)
    )
    return Synthetic(survey, as_recording(model, samples), truth)


def frac_demo(rng: Rng, *, tiny: bool = False) -> Synthetic:
    """Four stages between two observation wells, in two minutes; `tiny` is one stage and five events."""
    n_stages, n_events, seconds, levels = (1, 5, 8.0, 8) if tiny else (4, 32, 32.0, 16)
    pad = np.array([500_000.0, 3_540_000.0, 0.0])
    treatment = drilled("Treatment 1H", pad, 90, [(0, 0), (1900, 0), (2370, 90), (3150, 90)])
    vertical = drilled("Monitor A", pad + np.array([600, 340, 0]), 0, [(0, 0), (2400, 0)])
    slanted = drilled("Monitor B", pad + np.array([1150, -560, 0]), 315, [(0, 0), (1200, 0), (1600, 18), (2420, 18)])
    depths = np.linspace(1875, 2275, levels)
    tools = string(vertical, depths, "A", GEOPHONE) + string(slanted, depths + 30, "B", GEOPHONE)
    survey = Survey(
        name="Demo frac job (synthetic)",
        frame=Frame(crs="EPSG:32614"),
        receivers=noise.rolled(tools, rng),
        wells=(treatment, vertical, slanted),
        stages=tuple(_stage(treatment, index, seconds) for index in range(n_stages)),
        velocity=_SHALE,
        volume=Volume(
            easting=(pad[0] + 300, pad[0] + 1300), northing=(pad[1] - 460, pad[1] + 460), depth=(1900, 2500), spacing=10
        ),
        synthetic=True,
    )
    model = ForwardModel(survey, 2000.0, "12Z")
    shots, events = [], []
    for index, stage in enumerate(survey.stages):
        start, entry = index * seconds, np.mean(stage.perforations, axis=0)
        shots.append(perforation_shot(model, entry, start + _SHOT_SLOT / 2, 120.0))
        times = _times(rng, n_events, start + _SHOT_SLOT + 0.5, start + seconds - 1, _EVENT_GAP)
        events += _fracture(model, entry, times, rng)
    samples = model.record(shots + events, round(n_stages * seconds * model.sample_rate))
    noise.add_noise(samples, NOISE_RMS, "gaussian", rng)
    ratios = tuple(float(np.median(model.peaks(event))) / NOISE_RMS for event in events)
    truth = Truth(tuple(events), survey.receivers, tuple(shots), ratios)
    survey = survey.replace(receivers=unoriented(survey.receivers), shots=listed_shots(shots, rng))
    return Synthetic(survey, as_recording(model, samples), truth)


def frac_layers(
    rng: Rng, *, n_events: int = 20, n_tools: int = 12, frequency: float = 120.0, error: float = 0.04
) -> Synthetic:
    """One well beside a slow, anisotropic shale between fast beds, with all the echoes and guided waves that they make.

    The survey's model is as a user has it: isotropic, with each layer's velocities off by about the share `error`, and
    its top by 100 m times that. `frequency` is that of the sources, in Hz.
    """
    if n_tools < 1 or not 20 <= frequency <= 400 or not 0 <= error <= 0.1:
        raise InputError("n_tools is at least 1, frequency lies between 20 and 400 Hz, and error between 0 and 0.1")
    well, middle = drilled("OBS", (0, 0, 0), 0, [(0, 0), (1900, 0)]), np.array([240.0, 110.0, 1665.0])
    survey = Survey(
        name="Frac stage in sharp layers (synthetic)",
        receivers=noise.rolled(string(well, np.linspace(1500, 1665, n_tools), "L", GEOPHONE), rng),
        wells=(well,),
        velocity=_RESERVOIR,
        volume=Volume(easting=(-200, 600), northing=(-300, 500), depth=(1450, 1850), spacing=20),
        synthetic=True,
    )
    model = CompleteModel(survey, 1000.0 * np.ceil(frequency / 100), "12Z")
    shots = [
        perforation_shot(model, middle + k * np.array([-25, 70, 0]), _SHOT_SLOT * (k + 1.5), frequency)
        for k in (-1, 0, 1)
    ]
    duration, events = 3 * _SHOT_SLOT + 2 + _EVENT_GAP * 1.2 * n_events, []
    for time in _times(rng, n_events, 3 * _SHOT_SLOT + 0.5, duration - 1, _EVENT_GAP):
        wavelet = Wavelet("kuepper", frequency * rng.uniform(0.8, 1.2))
        source = Source(middle + rng.uniform(-1, 1, 3) * (90, 100, 45), time, wavelet, random_double_couple(rng))
        events.append(model.with_peak(source, 5 * 8 ** rng.random() * NOISE_RMS))
    samples = model.record(shots + events, round(duration * model.sample_rate))
    noise.add_noise(samples, NOISE_RMS, "gaussian", rng)
    ratios = tuple(float(np.median(model.peaks(event))) / NOISE_RMS for event in events)
    factors, shifts = 1 + error * rng.choice([-1, 1], (2, len(_RESERVOIR.depth)))
    stated = LayeredModel(
        depth=(0, *(_RESERVOIR.depth + 100 * (shifts - 1))[1:].round(1)),
        vp=tuple((_RESERVOIR.vp * factors).round()),
        vs=tuple((_RESERVOIR.vs * factors).round()),
    )
    truth = Truth(tuple(events), survey.receivers, tuple(shots), ratios)
    survey = survey.replace(receivers=unoriented(survey.receivers), velocity=stated, shots=listed_shots(shots, rng))
    return Synthetic(survey, as_recording(model, samples), truth)


def _stage(well: Well, index: int, seconds: float) -> Stage:
    middle = 3050 - 130 * index
    return Stage(
        name=f"Stage {index + 1}",
        well=well.name,
        perforations=tuple(tuple(well.at(middle + offset)[0]) for offset in (20, 0, -20)),
        start_ns=after(START_NS, index * seconds),
        end_ns=after(START_NS, (index + 1) * seconds),
    )


def _fracture(model: ForwardModel, entry: Floats, times: Floats, rng: Rng) -> list[Source]:
    """Slip in a thin upright ellipse that grows as the root of time, with a b-value of 1.2."""
    strike, half_length = rng.normal(15, 5), rng.uniform(170, 230)
    axes = np.array([half_length * hole_direction(90, strike), 8 * hole_direction(90, strike + 90), (0, 0, 65)])
    events = []
    for number, time in enumerate(times, 1):
        reach, angle = np.sqrt(number / len(times)) * rng.uniform(0.2, 1) ** 0.5, rng.uniform(0, 2 * np.pi)
        place = entry + np.array([reach * np.cos(angle), rng.normal(), reach * (np.sin(angle) - 0.2)]) @ axes
        magnitude = min(-1.4 + rng.exponential(1 / (1.2 * np.log(10))), 0.2)
        tensor = double_couple(rng.normal(strike + 25, 20), rng.uniform(60, 90), rng.normal(0, 40))
        wavelet = Wavelet("kuepper", 110 - 20 * (magnitude + 1.4))
        events.append(Source(place, time, wavelet, tensor, 10 ** (1.5 * magnitude + 9.1)))
    return events


def perforation_shot(model: ForwardModel, position: Floats, time: float, frequency: float) -> Source:
    return model.with_peak(Source(position, time, Wavelet("kuepper", frequency)), _SHOT_SNR * NOISE_RMS)


def listed_shots(shots: Sequence[Source], rng: Rng) -> tuple[Shot, ...]:
    """The shots as a crew logs them, with times that are up to 0.3 s off."""
    return tuple(
        Shot(
            name=f"Shot {number}",
            position=tuple(shot.position),
            time_ns=after(START_NS, round(shot.time + rng.uniform(-0.3, 0.3), 2)),
        )
        for number, shot in enumerate(shots, 1)
    )


def _times(rng: Rng, count: int, start: float, end: float, gap: float) -> Floats:
    """Random times in order, at least `gap` apart."""
    slack = end - start - gap * max(count - 1, 0)
    if count < 0 or slack < 0:
        raise InputError(f"{count} events {gap:g} s apart do not fit after the shots; give a longer duration")
    return start + np.sort(rng.uniform(0, slack, count)) + gap * np.arange(count)


def _spoil(samples: np.ndarray, sample_rate: float, rng: Rng) -> Floats:
    """Hum, a spike every two seconds, a dead channel and one at 30%. Returns each channel's factor."""
    noise.add_hum(samples, sample_rate, 2 * NOISE_RMS, 60.0, rng)
    noise.add_spikes(samples, round(samples.shape[-1] / sample_rate / 2), 100 * NOISE_RMS, rng)
    factors = np.ones(samples.shape[:2])
    for row, factor in zip(rng.permutation(len(samples)), (0.0, 0.3), strict=False):
        channel = rng.integers(3)
        factors[row, channel] = factor
        samples[row, channel] *= factor
    return factors
