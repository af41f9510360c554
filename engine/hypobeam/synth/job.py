"""A frac job as a crew hands it over: hours of pumping, formation tops, and a triggered recorder's files."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey import pumping
from hypobeam.survey.clock import after
from hypobeam.survey.frame import Frame
from hypobeam.survey.recording import MemoryRecording, Segment
from hypobeam.survey.settings import Processing
from hypobeam.survey.survey import Survey
from hypobeam.survey.treatment import Formation, PumpLog
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Stage, Well, hole_direction
from hypobeam.synth import noise
from hypobeam.synth.complete import CompleteModel
from hypobeam.synth.frac import GEOPHONE, NOISE_RMS, Rng, listed_shots, perforation_shot
from hypobeam.synth.geometry import drilled, string
from hypobeam.synth.sources import Source, double_couple
from hypobeam.synth.synthetic import START_NS, Synthetic, Truth, unoriented
from hypobeam.synth.wavelets import Wavelet

_PAD = np.array([500_000.0, 3_540_000.0, 0.0])
_ROCK = {
    "Overburden": (0, 3900, 2200, 0.02),
    "Upper Sand": (1990, 4250, 2450, 0.0),
    "Cap Lime": (2110, 4550, 2600, 0.0),
    "Target Shale": (2160, 4200, 2440, 0.03),
    "Base Lime": (2245, 4650, 2640, 0.0),
}
"""Top, vp, vs and Thomsen's epsilon, which is also gamma and twice delta."""
_MODEL_ERROR, _TOP_ERROR = 0.03, 4.0
_CYCLE, _PUMPING, _LEAD = 3 * 3600.0, 5400.0, 1500.0
"""Seconds: from one stage to the next, of pumping, and from a stage's perforation shot to its pumping."""
_SAMPLE_RATE, _RECORD, _BEFORE = 1000.0, 1.0, 0.4
"""Hz; the seconds of a record, and those of it that lie before the origin time."""
_TRIGGER = 3.0
"""The recorder keeps an event whose P exceeds the noise's rms so many times, on the median receiver."""
_FAULT_STAGE = 2
_MOST_STAGES = 8


def frac_job(rng: Rng, *, n_stages: int = 4, n_events: int = 50) -> Synthetic:
    """Stages of 90 minutes beside an older well, with about `n_events` each. The third sets off a fault.

    The waves are the complete wavefield of anisotropic layers. The survey's model is isotropic and a few percent off.
    """
    if not 1 <= n_stages <= _MOST_STAGES or not 1 <= n_events <= 500:
        raise InputError(f"n_stages lies between 1 and {_MOST_STAGES}, and n_events between 1 and 500")
    survey = _site(rng, n_stages)
    model = CompleteModel(survey, _SAMPLE_RATE, "12Z")
    shots, events, logs = [], [], []
    for index, stage in enumerate(survey.stages):
        fired = index * _CYCLE + _BEFORE
        shots.append(perforation_shot(model, np.array(stage.perforations[0]), fired, 80.0))
        logs.append(log := _pump_log(stage, index * _CYCLE + _LEAD, rng))
        heard = (one for one in _slips(stage, log, index == _FAULT_STAGE, rng) if _snr(model, one) > _TRIGGER)
        events += _apart(list(islice(heard, round(n_events * rng.uniform(0.8, 1.2)))))
    recording = _triggered(model, sorted(shots + events, key=lambda source: source.time), rng)
    truth = Truth(tuple(events), survey.receivers, tuple(shots), tuple(_snr(model, event) for event in events))
    stages, treatment = pumping.match(survey.stages, logs)
    handed_over = survey.replace(
        receivers=unoriented(survey.receivers),
        velocity=_logged_model(rng),
        shots=listed_shots(shots, rng),
        stages=stages,
        treatment=treatment,
    )
    return Synthetic(handed_over, recording, truth)


def _site(rng: Rng, n_stages: int) -> Survey:
    lateral = [(0, 0), (1900, 0), (2370, 90), (3150, 90)]
    treatment = drilled("Treatment 1H", _PAD, 90, lateral)
    older = drilled("Offset 2H", _PAD + np.array([0, 260, 0]), 90, lateral)
    vertical = drilled("Monitor A", _PAD + np.array([600, -340, 0]), 0, [(0, 0), (2300, 0)])
    slanted = drilled("Monitor B", _PAD + np.array([1370, -400, 0]), 315, [(0, 0), (1200, 0), (1600, 18), (2300, 18)])
    depths = np.linspace(2010, 2230, 10)
    tools = string(vertical, depths, "A", GEOPHONE) + string(slanted, depths + 30, "B", GEOPHONE)
    top, vp, vs, epsilon = np.transpose(list(_ROCK.values()))
    return Survey(
        name="Frac job (synthetic)",
        frame=Frame(crs="EPSG:32614"),
        receivers=noise.rolled(tools, rng),
        wells=(treatment, older, vertical, slanted),
        stages=tuple(_stage(treatment, index) for index in range(n_stages)),
        formations=tuple(
            Formation(name=name, depth=rock[0], target=name == "Target Shale")
            for name, rock in _ROCK.items()
            if rock[0]
        ),
        velocity=LayeredModel(depth=top, vp=vp, vs=vs, epsilon=epsilon, delta=epsilon / 2, gamma=epsilon),
        volume=Volume(
            easting=(_PAD[0] + 800 - 80 * n_stages, _PAD[0] + 1350),
            northing=(_PAD[1] - 300, _PAD[1] + 420),
            depth=(1980, 2420),
            spacing=10,
        ),
        # Fitting the layers to the waveforms takes minutes, and this job is to be seen at once.
        processing=Processing(waveform_fit="never"),
        time_zone="America/Chicago",
        synthetic=True,
    )


def _stage(well: Well, index: int) -> Stage:
    depths = 3100 - 80 * index - 18 * np.arange(4.0)
    return Stage(name=str(index + 1), well=well.name, perforations=tuple(tuple(well.at(md)[0]) for md in depths))


def _logged_model(rng: Rng) -> LayeredModel:
    top, vp, vs, _ = np.transpose(list(_ROCK.values()))
    factors = 1 + _MODEL_ERROR * rng.uniform(-1, 1, len(top))
    top[1:] += _TOP_ERROR * rng.uniform(-1, 1, len(top) - 1)
    return LayeredModel(depth=top.round(), vp=(vp * factors).round(-1), vs=(vs * factors).round(-1))


def _pump_log(stage: Stage, start: float, rng: Rng) -> PumpLog:
    """Slickwater at 1 Hz: a pressure test, breakdown, a pad, sand in rising steps, a flush and the fall-off."""
    length, full = _PUMPING * rng.uniform(0.92, 1.08), rng.uniform(0.22, 0.25)
    seconds = np.arange(-900.0, length + 900)

    def wander(size: float, every: float) -> Floats:
        knots = np.arange(seconds[0], seconds[-1] + every, every)
        return np.interp(seconds, knots, 1 + size * rng.standard_normal(len(knots)))

    steps = [0, 20, 200, 230, 380, 410, 560, 600, length - 30, length]
    rate = full * np.interp(seconds, steps, [0, 0.2, 0.2, 0.5, 0.5, 0.8, 0.8, 1, 1, 0]) * wander(0.004, 20)
    share = (seconds - 900) / (length - 1300)
    sand = np.where((share > 0) & (share < 1), 30 * np.ceil(8 * share), 0)
    sand = np.convolve(sand, np.full(40, 1 / 40), "same") * wander(0.015, 15)
    rock = np.interp(seconds, [0, 90, 130, 900, length, length + 900], [8, 50, 36, 33, 31, 25]) * (seconds >= 0)
    # Friction rises with the rate, and the sand's weight takes over a part of the pumps' work.
    pressure = 1e6 * (rock + 25 * (rate / full) ** 2 - 0.014 * sand) * wander(0.012, 240) * wander(0.003, 8)
    pressure += np.interp(seconds, [-700, -660, -420, -400], [0, 65e6, 64.5e6, 0])
    return PumpLog(
        stage=stage.name,
        well=stage.well,
        start_ns=after(START_NS, start + seconds[0]),
        seconds=seconds - seconds[0],
        pressure=pressure.round(-3),
        slurry_rate=rate.round(5),
        clean_rate=(rate / (1 + sand / 2650)).round(5),
        proppant_concentration=sand.round(1),
    )


def _slips(stage: Stage, log: PumpLog, has_fault: bool, rng: Rng) -> Iterator[Source]:
    """Without end, heard or not. Fractures grow as the root of the volume, and further towards the older well."""
    pumped = pumping.cumulative(log, log.slurry_rate)
    times, pumped = (log.time_ns - START_NS) / 1e9, pumped / pumped[-1]
    strike, wings, up = rng.normal(15, 4), rng.uniform((130, 190), (170, 240)), rng.uniform(45, 75)
    along, across = hole_direction(90, strike), hole_direction(90, strike + 90)
    while True:
        share, entry = rng.beta(0.9, 1.2), np.array(stage.perforations[rng.integers(4)])
        if has_fault and rng.random() < 0.12:
            share, b_value, least = rng.uniform(0.6, 1), 1.0, -1.2
            place = stage.perforations[0] + 290 * along + rng.uniform(-40, 40) * hole_direction(90, 65)
            place += rng.normal((0, 0, 95), (2, 2, 10))
            tensor = double_couple(rng.normal(65, 5), rng.uniform(80, 90), rng.normal(0, 10))
        else:
            b_value, least = 1.6, -1.9
            reach, angle = np.sqrt(share * rng.uniform(0.1, 1)), rng.uniform(0, 2 * np.pi)
            out, down = reach * np.cos(angle), reach * np.sin(angle)
            place = entry + out * wings[int(out > 0)] * along + rng.normal(0, 5) * across
            place[2] += down * (40 if down > 0 else up)
            tensor = double_couple(rng.normal(strike + 25, 20), rng.uniform(60, 90), rng.normal(0, 40))
        magnitude = min(least + rng.exponential(1 / (b_value * np.log(10))), 0.3)
        # The rock goes on slipping for some minutes after the fluid has come.
        time = float(np.interp(share, pumped, times)) + rng.exponential(150)
        wavelet = Wavelet("kuepper", float(np.clip(5 * round(15 - 2 * (magnitude + 1.3)), 60, 80)))
        yield Source(place, time, wavelet, tensor, 10 ** (1.5 * magnitude + 9.1))


def _snr(model: CompleteModel, source: Source) -> float:
    return float(np.median(model.peaks(source))) / NOISE_RMS


def _apart(events: list[Source]) -> list[Source]:
    """In order of time, each late enough to have a record of its own."""
    spaced: list[Source] = []
    for event in sorted(events, key=lambda event: event.time):
        spaced.append(replace(event, time=max(event.time, spaced[-1].time + 3 * _RECORD)) if spaced else event)
    return spaced


def _triggered(model: CompleteModel, sources: list[Source], rng: Rng) -> MemoryRecording:
    """A record around each source. The tools differ in their noise."""
    count = round(_RECORD * _SAMPLE_RATE)
    starts = np.round([source.time - _BEFORE for source in sources], 3)
    # Side by side, and far enough apart for each one's coda to end.
    moved = [replace(one, time=one.time - starts[at] + 2 * at * _RECORD) for at, one in enumerate(sources)]
    waves = model.record(moved, 2 * count * len(sources))
    levels, segments = NOISE_RMS * rng.lognormal(0, 0.3, len(waves)), []
    for at, start in enumerate(starts):
        samples = waves[..., 2 * at * count : (2 * at + 1) * count].copy()
        noise.add_noise(samples, levels, "coloured", rng)
        segments.append(Segment(after(START_NS, start), _SAMPLE_RATE, samples))
    return MemoryRecording(tuple(segments), (model.layout,) * len(waves))
