"""Signed P, SV and SH amplitudes at the source: without the sensor, the free surface, spreading and attenuation."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.magnitude.moment import spreading_factor
from hypobeam.analysis.magnitude.windows import Passage
from hypobeam.analysis.mechanism.likelihood import arrays
from hypobeam.analysis.mechanism.swings import Swings, Wavelets, reach, read_swings, wavelets
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site, receiver_velocities
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.mechanism import Radiation
from hypobeam.survey.plan import Attenuation
from hypobeam.survey.receivers import Response
from hypobeam.survey.tensors import angles, ray_frame
from hypobeam.survey.values import PHASES, Floats

_LEAST_COSINE = 0.3
"""Between P and the channels whose directions are known. With less, a small error of the ray would turn its sign."""
_WORST_ROLL = np.radians(25)
"""A tool that is less well oriented gives no sign from its horizontals."""
_NEAR_CRITICAL = 0.9
"""Of the sine of the angle beyond which the free surface shifts the phase of SV."""
_FELT = 0.25
"""Of a wavelength: a wave feels the rock this far from its source, whatever the ray says."""
_SITE_T_STAR = 0.02
"""Seconds by which weathered ground may take more from S than from P."""
_VELOCITY = Response(sensitivity=1.0)


def side_doubt(site: Site, location: Location) -> float:
    """The probability that the event lies across a well, from where the opposite source makes the same motion."""
    one_well = arrays(site).min() == arrays(site).max() > 0
    return 0.5 if one_well and {"ring", "two-peaks"} & set(location.flags) else 0.0


def aim(site: Site, location: Location, period: float | None) -> tuple[Radiation, Floats]:
    """The rays without any amplitudes, and their directions at the receivers, shape (2, receivers, 3)."""
    position = np.array(location.position)
    variances, axes = np.linalg.eigh(np.nan_to_num(location.covariance))
    felt = _FELT * (period or 0.0) * float(site.tracer.velocity(position[None], "P")[0])
    steps = np.vstack([(axes * np.sqrt(variances.clip(0))).T, [0, 0, felt]])
    rays = [site.tracer.rays(position + np.vstack([np.zeros(3), steps, -steps]), phase) for phase in PHASES]
    leaving = -np.array([ray.gradient for ray in rays])
    leaving /= np.linalg.norm(leaving, axis=-1, keepdims=True).clip(1e-300)
    stray = np.degrees(np.sqrt(((leaving - leaving[:, :1]) ** 2).sum(axis=(1, 3)) / 2))
    unknown = np.full((3, len(site.positions)), np.nan)
    bare = Radiation(
        take_off=angles(leaving[:, 0]).swapaxes(0, 1).round(1),
        stray=stray.round(1),
        amplitude=unknown,
        noise=unknown[:2],
        sureness=unknown[:2],
        reversal=(side_doubt(site, location),) * 2,
    )
    return bare, np.array([ray.direction[0] for ray in rays])


def measure(
    site: Site,
    sensors: Sensors,
    traces: Traces,
    arrivals: Arrivals,
    location: Location,
    attenuation: Attenuation,
    signs: Floats,
) -> Radiation:
    """`signs` multiply the three channels of every receiver; 0 leaves one out."""
    bare, arriving = aim(site, location, traces.period)
    passage = Passage.of(site, traces, arrivals, location)
    responses = [receiver.response for receiver in site.survey.receivers]
    live = passage.recorded(traces) & (signs != 0) & passage.picked.any(axis=0).reshape(-1, 1)
    # Where S follows P within a period, neither has swings of its own.
    live &= (np.diff(passage.onset, axis=0)[0] > traces.period)[:, None]
    shapes = [wavelets(traces.sample_rate, traces.period, traces.band, _shape(one)) for one in responses]
    pointing = np.linalg.pinv(sensors.to_motion) * signs[:, None]
    on_channels = np.einsum("nca,wna->nwc", pointing, _ground_motion(site, arriving))
    found: dict[int, tuple[NDArray[np.intp], NDArray[np.bool_], Swings]] = {}
    for phase, mixing in enumerate((_p_mixing, _s_mixing)):
        mix, signed = mixing(site, sensors, on_channels, live[phase])
        if len(rows := np.flatnonzero(mix.any(axis=(1, 2)))):
            sigma = np.where(passage.picked[phase], np.nan_to_num(arrivals.times(PHASES[phase])[1]), np.nan)[rows]
            cuts = mix[rows] @ _cut(traces, rows, passage.onset[phase, rows])
            variance = np.einsum("ntc,ncd,ntd->n", mix, traces.noise, mix)[rows] / mix[rows].any(axis=2).sum(axis=1)
            found[phase] = rows, signed[rows], read_swings(cuts, variance, sigma, [shapes[r] for r in rows], traces)
    if not found:
        return bare

    # P and S are compared at the frequency of the broader wavelet.
    broader = min(swings.wavelet for _, _, swings in found.values())
    per_t_star = np.pi * shapes[0].frequencies[broader]
    loss, doubt = per_t_star * passage.travel * np.array([attenuation.loss, attenuation.error])[..., None]
    doubt = np.hypot(np.hypot(*doubt) / 2, per_t_star * _SITE_T_STAR * at_surface(site))
    to_source = spreading_factor(site, passage) * np.exp(loss) / _gains(responses)
    amplitude, noise, sureness = bare.amplitude.copy(), bare.noise.copy(), bare.sureness.copy()
    for phase, (rows, signed, swings) in found.items():
        factor = to_source[phase, rows] * _levels([shapes[row] for row in rows], swings.wavelet, broader)
        size = np.linalg.norm(swings.amplitude, axis=1)
        amplitude[phase, rows] = factor * np.where(signed, swings.amplitude[:, 0], size)
        if phase:
            amplitude[2, rows] = factor * np.where(signed, swings.amplitude[:, 1], np.nan)
            amplitude[1, rows[signed & (swings.amplitude[:, 0] == 0)]] = np.nan
        noise[phase, rows], sureness[phase, rows] = factor * swings.noise, np.where(signed, swings.sureness, 0.5)
    scale = np.nanmax(np.abs(amplitude)) or 1.0
    return bare.replace(
        amplitude=(amplitude / scale).round(5),
        noise=(noise / scale).round(5).clip(1e-5),
        sureness=sureness.round(3),
        reversal=[max(round(found[k][2].reversal, 3), bare.reversal[k]) if k in found else 0 for k in range(2)],
        loss_error=round(float(np.median(doubt[live.any(axis=(0, 2))])), 2),
    )


def _shape(response: Response | None) -> Response:
    return _VELOCITY if response is None else response.model_copy(update={"sensitivity": 1.0})


def _gains(responses: list[Response | None]) -> Floats:
    """A sensor whose gain is not stated is taken to be like the others."""
    gains = np.array([np.nan if one is None else abs(one.sensitivity) for one in responses])
    return np.nan_to_num(gains, nan=1.0 if np.isnan(gains).all() else np.nanmedian(gains))


def _levels(shapes: list[Wavelets], wavelet: int, at: int) -> Floats:
    return np.array([shape.spectra[wavelet, at] for shape in shapes])


def _cut(traces: Traces, rows: NDArray[np.intp], onset: Floats) -> Floats:
    before, length = reach(traces)
    first = np.rint((onset + seconds_between(traces.start_ns, traces.mended.start_ns)) * traces.sample_rate) - before
    columns = (first.astype(int)[:, None] + np.arange(length)).clip(0, traces.samples.shape[-1] - 1)
    return traces.samples[rows[:, None], :, columns].swapaxes(1, 2).astype(float)


def _ground_motion(site: Site, arriving: Floats) -> Floats:
    """For a unit P, SV and SH, shape (3, receivers, 3). It is 0 for an SV whose phase the surface shifts."""
    (p_azimuth, s_azimuth), (p_angle, s_angle) = angles(arriving)
    buried = np.array([arriving[0], *ray_frame(s_azimuth, s_angle)[1:]])
    ratio = receiver_velocities(site, "S") / receiver_velocities(site, "P")

    def at_free_surface(azimuth: Floats, sin_i: Floats) -> tuple[Floats, Floats]:
        """Aki and Richards (2002), problem 5.6, for the P and the SV with this ray parameter."""
        i, j = np.arcsin(sin_i.clip(max=1)), np.arcsin(ratio * sin_i.clip(max=1))
        outward, up, _ = ray_frame(azimuth, np.full_like(azimuth, 90))
        gain = 2 / (np.cos(2 * j) ** 2 + ratio**2 * np.sin(2 * i) * np.sin(2 * j))
        p = np.cos(i) * (np.sin(2 * j) * outward.T + np.cos(2 * j) * up.T)
        sv = ratio * np.cos(i) * np.sin(2 * j) * up.T - np.cos(j) * np.cos(2 * j) * outward.T
        return (gain * p).T, (gain * sv * (sin_i < _NEAR_CRITICAL)).T

    p = at_free_surface(p_azimuth, np.sin(np.radians(p_angle)).clip(max=_NEAR_CRITICAL))[0]
    sv = at_free_surface(s_azimuth, np.sin(np.radians(s_angle)) / ratio)[1]
    return np.where(at_surface(site)[:, None], np.array([p, sv, 2 * buried[2]]), buried)


def _p_mixing(
    site: Site, sensors: Sensors, on_channels: Floats, live: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """What takes channels to the traces that are measured, shape (n, 3, 3), and whether the first has a sign."""
    expected, known = on_channels[:, 0], live.copy()
    # Weathered ground turns P upright, and its horizontal motion is mostly scattered.
    known[:, :2] &= ((sensors.roll_sigma < _WORST_ROLL) & ~(at_surface(site) & live[:, 2]))[:, None]
    whole, seen = np.linalg.norm(expected, axis=1).clip(1e-9), np.linalg.norm(expected * known, axis=1)
    signed = seen > _LEAST_COSINE * whole
    mix = np.eye(3) * (live.all(axis=1) & sensors.trusted & ~signed)[:, None, None] / whole[:, None, None]
    mix[signed, 0] = (expected * known)[signed] / seen[signed, None] ** 2
    return mix, signed


def _s_mixing(
    site: Site, sensors: Sensors, on_channels: Floats, live: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """The same for S, whose signed traces are SV and SH."""
    usable = live.all(axis=1) & sensors.trusted
    signed = usable & (sensors.roll_sigma < _WORST_ROLL)
    mix = np.eye(3) * ((usable & ~signed) / (1 + at_surface(site)))[:, None, None]
    mix[signed, :2] = on_channels[signed, 1:] / (on_channels[signed, 1:] ** 2).sum(axis=-1, keepdims=True).clip(1e-9)
    return mix, signed
