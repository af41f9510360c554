"""Choose among the instruments that recorded at one receiver, and give each channel its component."""

from dataclasses import dataclass, field

from hypobeam.io.instruments import components_of, instrument_of, is_accelerometer, is_ground_motion
from hypobeam.io.waveforms.traces import Trace
from hypobeam.survey.receivers import Layout, Receiver

WIDEST_RATE_RATIO = 20
"""A channel that is sampled this much faster or slower than the rest records another band, and is not resampled."""


@dataclass
class Sensor:
    """One instrument's traces at one location code."""

    instrument: str
    channels: dict[str, list[Trace]] = field(default_factory=dict)
    """By their code, as the user's `components` translate it."""

    @property
    def rate(self) -> float:
        return max(traces[0].sample_rate for traces in self.channels.values())


@dataclass
class Choice:
    layout: Layout = ""
    channels: dict[str, list[Trace]] = field(default_factory=dict)
    """By component."""
    spare: list[Trace] = field(default_factory=list)
    """The first trace of each channel that another one displaces."""
    unknown: list[Trace] = field(default_factory=list)
    """The first trace of each channel whose code names no component."""


def choose(sensors: list[Sensor], receiver: Receiver) -> Choice:
    """The best instrument, with whatever continues it in time or completes it under another location or band code."""
    choice, best, horizontals = Choice(), None, ""
    fastest = max((sensor.rate for sensor in sensors), default=0)
    known = {id(sensor): _components(sensor, receiver) for sensor in sensors}
    described = {instrument_of(each.code) for each in receiver.channels}

    def merit(sensor: Sensor) -> tuple[bool, bool, int, int, bool]:
        components = known[id(sensor)]
        samples = sum(trace.count for code in components for trace in sensor.channels[code])
        in_band = sensor.rate * WIDEST_RATE_RATIO >= fastest
        # Two instruments on one recorder differ by a few samples, which should not decide between them.
        rounded = int(float(f"{samples:.2g}"))
        count = min(len(set(components.values())), 3)
        return in_band, sensor.instrument in described, count, rounded, not is_accelerometer(sensor.instrument)

    for sensor in sorted(sensors, key=merit, reverse=True) if len(sensors) > 1 else sensors:
        components = known[id(sensor)]
        choice.unknown += [traces[0] for code, traces in sensor.channels.items() if code not in components]
        best = best or (sensor if components else None)
        taken = [trace for traces in choice.channels.values() for trace in traces]
        for code, component in components.items():
            traces = sensor.channels[code]
            fits = component in (horizontals or "EN12") + "Z" and _belongs(sensor, best or sensor, taken, traces)
            if not fits or _overlaps(choice.channels.get(component, []), traces):
                choice.spare.append(traces[0])
                continue
            choice.channels.setdefault(component, []).extend(traces)
            horizontals = horizontals or next((pair for pair in ("EN", "12") if component in pair), "")
    if choice.channels:
        choice.layout = "ENZ" if horizontals == "EN" else "12Z" if horizontals else "Z"
    return choice


def _components(sensor: Sensor, receiver: Receiver) -> dict[str, str]:
    """By code. Where two pairs of horizontals were delivered, the one to use comes first."""
    found, described = components_of(sensor.channels), {each.code for each in receiver.channels}
    if len(sensor.channels) == 3 and len(set(found.values())) < 3 and sensor.channels.keys() <= described:
        return dict(zip(sorted(sensor.channels), "12Z", strict=True))
    if receiver.h1_azimuth is not None and receiver.channel_axes is None and not {"1", "2"} & {*found.values()}:
        found |= {code: "12"[code[-1] in "Yy"] for code in found if code[-1] in "XYxy"}
    whole = [pair for pair in ("EN", "12") if {*pair} <= {*found.values()}]

    def rank(code: str) -> tuple[bool, bool, bool]:
        return code not in described, not any(found[code] in pair for pair in whole), found[code] in "12"

    return {code: found[code] for code in sorted(found, key=lambda code: (*rank(code), code.endswith("3")))}


def _belongs(sensor: Sensor, best: Sensor, taken: list[Trace], traces: list[Trace]) -> bool:
    if sensor is best:
        return True
    is_slow = sensor.rate * WIDEST_RATE_RATIO < best.rate
    if is_slow or is_accelerometer(sensor.instrument) != is_accelerometer(best.instrument):
        return False
    return (sensor.instrument[1:], sensor.rate) == (best.instrument[1:], best.rate) or not _overlaps(taken, traces)


def _overlaps(ours: list[Trace], theirs: list[Trace]) -> bool:
    if not ours:
        return False
    start, end = min(trace.start_ns for trace in ours), max(trace.end_ns for trace in ours)
    shared = min(end, max(trace.end_ns for trace in theirs)) - max(start, min(trace.start_ns for trace in theirs))
    return shared > min(end - start, sum(trace.end_ns - trace.start_ns for trace in theirs)) / 2


def drop_state_of_health(receivers: list[list[Sensor]]) -> list[str]:
    """Takes out the sensors whose SEED codes are not of ground motion, and returns those codes.

    Where no code in the whole recording is, they are not SEED's, and all stay.
    """
    others = [sensor for sensors in receivers for sensor in sensors if not is_ground_motion(sensor.instrument + "Z")]
    if len(others) == sum(map(len, receivers)) and all(sensor.instrument[0] in "FGDCESHB" for sensor in others):
        return []
    dropped = set(map(id, others))
    for sensors in receivers:
        sensors[:] = [sensor for sensor in sensors if id(sensor) not in dropped]
    return sorted({traces[0].channel for sensor in others for traces in sensor.channels.values()})
