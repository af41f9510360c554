"""A shot's record as picks to fit, and as the arrivals that a locator takes."""

from collections.abc import Sequence

import numpy as np

from hypobeam.calibrate.records import ShotRecord, ray_times
from hypobeam.calibrate.shear import pick_sh
from hypobeam.calibrate.time_fit import ONSET_OFFSET, ShotPicks
from hypobeam.calibrate.tools import ray_normals
from hypobeam.detect.sensors import Sensors
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats


def picks_of(site: Site, sensors: Sensors, records: Sequence[ShotRecord]) -> ShotPicks:
    positions = np.array([record.shot.position for record in records])
    transverse = np.einsum("nck,snc->snk", sensors.to_motion, ray_normals(site.tracer.rays(positions, "P").direction))
    transverse[:, np.isnan(sensors.roll_sigma)] = np.nan
    picks = []
    for record, across, position in zip(records, transverse, positions, strict=True):
        time, sigma = pick_sh(record, across, ray_times(site, position))
        picks.append([[*record.time, time], [*record.sigma, sigma]])
    time, sigma = np.transpose(picks, (1, 2, 0, 3))
    return ShotPicks(time, sigma, np.array([record.matched for record in records]), positions, records[0].period)


def arrivals_of(site: Site, sensors: Sensors, record: ShotRecord, picks: ShotPicks) -> Arrivals:
    """`picks` are those of this shot alone. As for an event, P is the main arrival and not a faint forerunner."""
    (first, main, s_time), (first_sigma, main_sigma, s_sigma) = picks.time[:, 0], picks.sigma[:, 0]
    p_time, receivers, period = np.fmax(first, main), np.arange(first.size), record.period
    swing = np.where(np.isfinite(main) | ~record.matched, 1, 0)
    motion = np.einsum("nck,nk->nc", sensors.to_motion, record.swing[swing, receivers])
    start, length, zero = p_time - period / 4, site.settings.window_periods * period, float(np.nanmin(p_time))
    end = np.maximum(np.fmin(start + length, s_time - period / 4), start + period)
    (energy, p_snr), (_, s_snr) = _strength(record, start, end), _strength(record, s_time, s_time + length)
    return Arrivals.of(
        first.size,
        after(record.start_ns, zero),
        p_time=p_time - zero,
        p_sigma=np.where(np.isfinite(main), main_sigma, first_sigma),
        s_time=s_time - zero,
        s_sigma=s_sigma,
        sp_sigma=ONSET_OFFSET * period,
        p_direction=motion / np.linalg.norm(motion, axis=1, keepdims=True),
        p_direction_sigma=record.swing_sigma[swing, receivers],
        roll_sigma=sensors.roll_sigma,
        p_window=np.column_stack([start, end]) - zero,
        p_energy=energy,
        p_snr=p_snr,
        s_snr=s_snr,
        period=period,
    )


def _strength(record: ShotRecord, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The energy in each receiver's window, and its rms over that of the noise."""
    energy, snr = np.full((2, start.size), np.nan)
    for row in np.flatnonzero(np.isfinite(start)):
        piece = record.samples[
            row, :, max(0, int(start[row] * record.sample_rate)) : int(end[row] * record.sample_rate)
        ]
        energy[row] = (piece**2).sum()
        snr[row] = np.sqrt((piece * np.linalg.solve(record.noise[row], piece)).sum() / max(1, piece.shape[1]))
    return energy, snr
