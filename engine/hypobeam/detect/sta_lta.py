"""The STA/LTA of three components in several bands, and how surprising its rise is.

It weighs the coming motion against the *covariance* of the motion before it. It therefore also rises when the motion
turns, as it does at an S wave inside the coda of P. Covariances are rows of xx, yy, zz, xy, xz and yz.
"""

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.thresholds import PRECURSOR
from hypobeam.survey.values import Floats

STEPS_A_PERIOD = 4
PULSE, TRAIN = (4, 8, 24), (12, 32, 64)
"""Steps in the two windows that follow an onset, whose sum falls off as an arrival does, and in the one before it."""
MARGIN = 64
"""Steps that the sums hold beyond each end of the trace."""
_LEAST_NOISE = 0.4
"""Power in all bands together. It is near 1 unless the recording has no noise to whiten."""

_fast = compiled(fastmath=True, error_model="numpy")


@_fast
def running_sums(samples: NDArray[np.float32], bank: Floats, step: int, sums: Floats) -> None:
    """Fills `sums` (bands, 6, steps + 2 MARGIN + 1) with the summed covariances, mirrored before the start."""
    count = samples.shape[1] // step
    for band in range(len(bank)):
        gain, first, second = bank[band, 0], bank[band, 1], bank[band, 2]
        x1 = x2 = y1 = y2 = z1 = z2 = xx = yy = zz = xy = xz = yz = 0.0
        own = sums[band]
        own[:, MARGIN] = 0.0
        for index in range(count):
            for sample in range(index * step, (index + 1) * step):
                a, b, c = gain * samples[0, sample], gain * samples[1, sample], gain * samples[2, sample]
                x, y, z = a + x1, b + y1, c + z1
                x1, y1, z1 = x2 - first * x, y2 - first * y, z2 - first * z
                x2, y2, z2 = -a - second * x, -b - second * y, -c - second * z
                xx, yy, zz, xy, xz, yz = xx + x * x, yy + y * y, zz + z * z, xy + x * y, xz + x * z, yz + y * z
            at = MARGIN + index + 1
            own[0, at], own[1, at], own[2, at], own[3, at], own[4, at], own[5, at] = xx, yy, zz, xy, xz, yz
        for term in range(6):
            own[term, MARGIN + count :] = own[term, MARGIN + count]
            for index in range(1, MARGIN + 1):
                own[term, MARGIN - index] = -own[term, MARGIN + index]


@_fast
def noise_covariances(sums: Floats, quiet: NDArray[np.bool_], block: int, step: int) -> Floats:
    """For each band, that of one step in the `quiet` blocks of `block` samples."""
    noise, steps = np.zeros((len(sums), 6)), 0
    for index in range(quiet.size):
        if quiet[index]:
            first, last = MARGIN + index * block // step, MARGIN + (index + 1) * block // step
            steps += last - first
            for band in range(len(sums)):
                for term in range(6):
                    noise[band, term] += sums[band, term, last] - sums[band, term, first]
    for term in range(6):
        total = 0.0
        for band in range(len(sums)):
            noise[band, term] /= max(steps, 1)
            total += noise[band, term]
        for band in range(len(sums) if term < 3 else 0):
            noise[band, term] = 1.01 * noise[band, term] + max(1e-4, _LEAST_NOISE * step - total) / len(sums)
    return noise


@_fast
def add_surprise(
    sums: Floats, noise: Floats, channels: int, freedom: float, windows: tuple[int, int, int], surprise: Floats
) -> None:
    """Adds the log-likelihood ratio, in nats, of a rise in one band. `freedom` is a channel's in one step."""
    near, far, past = windows
    nxx, nyy, nzz, nxy, nxz, nyz = noise[0], noise[1], noise[2], noise[3], noise[4], noise[5]
    wx, wy, wz = 1 / (channels * nxx), 1 / (channels * nyy), 1 / (channels * nzz)
    values = channels * max(1.0, freedom * (near + far) ** 2 / (3 * near + far))
    now, start, middle, end = MARGIN, MARGIN - past, MARGIN + near, MARGIN + far
    sxx, syy, szz, sxy, sxz, syz = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    for index in range(surprise.size):
        at, first = np.uint64(now + index), np.uint64(start + index)
        one, two, ahead = np.uint64(middle + index), np.uint64(end + index), np.uint64(end + near + index)
        xx, yy, zz = sxx[at] - sxx[first], syy[at] - syy[first], szz[at] - szz[first]
        louder = (wx * xx + wy * yy + wz * zz) / past
        coming = wx * (sxx[ahead] - sxx[at]) + wy * (syy[ahead] - syy[at]) + wz * (szz[ahead] - szz[at])
        # The recent past replaces the background only as far as it is louder, since it is measured less well.
        recent = min(0.9, max(0.2, (louder - 1) / 1.5))
        steady, scale = 1 - recent + PRECURSOR * coming / far + 0.03 * louder, recent / past
        xx, yy, zz = xx * scale + steady * nxx, yy * scale + steady * nyy, zz * scale + steady * nzz
        xy, xz = (sxy[at] - sxy[first]) * scale + steady * nxy, (sxz[at] - sxz[first]) * scale + steady * nxz
        yz = (syz[at] - syz[first]) * scale + steady * nyz
        cxx, cxy, cxz = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
        total = cxx * (sxx[one] + sxx[two] - 2 * sxx[at]) + (xx * zz - xz * xz) * (syy[one] + syy[two] - 2 * syy[at])
        total += (xx * yy - xy * xy) * (szz[one] + szz[two] - 2 * szz[at])
        total += 2 * (cxy * (sxy[one] + sxy[two] - 2 * sxy[at]) + cxz * (sxz[one] + sxz[two] - 2 * sxz[at]))
        total += 2 * (xy * xz - xx * yz) * (syz[one] + syz[two] - 2 * syz[at])
        rise = max(0.0, total / ((xx * cxx + xy * cxy + xz * cxz) * (near + far) * channels) - 1)
        # Within a few percent of (ρ − 1 − ln ρ) / 2 for the ratio ρ, and far quicker.
        surprise[index] += values * rise * rise / (4 + 2.3 * rise)


@_fast
def arriving_motion(sums: Floats, noise: Floats, channels: int, index: int, windows: tuple[int, int, int]) -> tuple:
    """At one step: the covariance that arrives, each band weighted by its rise, and the power before and after.

    All are in units of each channel's noise, which makes them independent of its gain.
    """
    near, far, past = windows
    at, arriving, before, after = MARGIN + index, np.zeros((3, 3)), 0.0, 0.0
    for band in range(len(sums)):
        own, level = sums[band], noise[band]
        was = becomes = 0.0
        for term in range(3):
            was += (own[term, at] - own[term, at - past]) / (past * level[term] * channels)
            becomes += (own[term, at + near] + own[term, at + far] - 2 * own[term, at]) / (level[term] * channels)
        was, becomes = max(was, 1.0), becomes / (near + far)
        before, after = before + was / len(sums), after + becomes / len(sums)
        weight = max(0.05, 1 - was / (becomes + 1e-30)) / was
        for term in range(6):
            i, j = (term, term) if term < 3 else (term // 5, min(term - 2, 2))
            coming = (own[term, at + near] + own[term, at + far] - 2 * own[term, at]) / (near + far)
            coming -= 0.7 * (own[term, at] - own[term, at - past]) / past
            arriving[i, j] += weight * coming / np.sqrt(level[i] * level[j])
            arriving[j, i] = arriving[i, j]
    return arriving, before, after
