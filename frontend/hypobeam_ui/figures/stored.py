"""Arrays as short JSON, for what a worker computes and a page draws."""

import base64
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hypobeam.survey.values import Floats, Value

_FULL = 32767


class Packed(Value):
    """An array of values from -1 to 1."""

    shape: tuple[int, ...]
    data: str = Field(description="Base64 of little-endian 16-bit integers in C order; 32767 is 1, -32768 unknown.")

    @classmethod
    def of(cls, fractions: NDArray[Any]) -> Self:
        counts = np.nan_to_num(np.round(np.clip(fractions, -1, 1) * _FULL), nan=-_FULL - 1).astype("<i2")
        return cls(shape=fractions.shape, data=base64.b64encode(counts.tobytes()).decode())

    @property
    def values(self) -> Floats:
        counts = np.frombuffer(base64.b64decode(self.data), "<i2").reshape(self.shape)
        return np.where(counts < -_FULL, np.nan, counts / _FULL)


def normalised(samples: NDArray[Any]) -> NDArray[Any]:
    """Each receiver's samples, shape (n, 3, k), over their largest."""
    peaks = np.fmax.reduce(np.abs(samples).reshape(len(samples), -1), axis=1, initial=0)
    return samples / np.where(peaks > 0, peaks, 1)[:, None, None]


def thinned(samples: NDArray[Any], most: int) -> tuple[NDArray[Any], float]:
    """At most about `most` samples along the last axis that keep every peak, and the factor on the sample rate."""
    if samples.shape[-1] <= most:
        return samples, 1.0
    block = -(-2 * samples.shape[-1] // most)
    starts = np.arange(0, samples.shape[-1], block)
    extremes = [rule.reduceat(samples, starts, axis=-1) for rule in (np.fmin, np.fmax)]
    return np.stack(extremes, axis=-1).reshape(*samples.shape[:-1], -1), 2 / block
