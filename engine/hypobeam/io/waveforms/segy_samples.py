"""The sample formats of SEG-Y, by their code."""

from pathlib import Path

import numpy as np

from hypobeam.io.waveforms.traces import Samples, Stored

IBM, IEEE = 1, 5
_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_THREE_BYTES = {7: "i4", 15: "u4"}
SAMPLE_BYTES = {code: np.dtype(name).itemsize for code, name in _TYPES.items()} | dict.fromkeys(_THREE_BYTES, 3)
_FEWEST_WORDS = 200
"""Different ones. Of so many IEEE samples, the chance that all look normalised as IBM is under one in a million."""
_UNNORMALISED = 0.01
"""The part of the samples above which their being unnormalised is no accident."""
_TOP_BIT_OF_IEEE = 0.38
"""IBM's first fraction bit is set in at most a third of noise samples. In IEEE it is the exponent's last: a half."""


def read_samples(path: Path, offset: int, order: str, code: int, first: int, last: int) -> Samples:
    if code in _THREE_BYTES:
        triples = Stored(path, offset, "u1")(3 * first, 3 * last).reshape(-1, 3)
        padded = np.pad(triples, ((0, 0), (0, 1) if order == ">" else (1, 0)))
        return padded.view(order + _THREE_BYTES[code])[:, 0] >> 8
    samples = Stored(path, offset, order + _TYPES[code])(first, last)
    return from_ibm(samples) if code == IBM else samples


def from_ibm(words: Samples) -> Samples:
    """IBM floats: a sign, a power of 16 in excess of 64, and a 24-bit fraction."""
    words = words.astype(np.uint32)
    with np.errstate(over="ignore"):
        size = np.ldexp((words & 0xFFFFFF).astype(np.float32), (words >> 22 & 0x1FC).astype(np.int32) - 280)
    return (size.view(np.uint32) | words & 0x80000000).view(np.float32)


def true_float_format(words: Samples, stated: int) -> tuple[int, str]:
    """Whether 4-byte floats are IBM or IEEE, whatever their label, and a note if the label is in doubt.

    The first hexadecimal digit of an IBM fraction is never 0, and falls off from 1 to 15. In IEEE those bits take all
    values, and 0 to 7 as often as 8 to 15.
    """
    words = np.unique(words[words & 0xFFFFFF != 0])
    if len(words) < _FEWEST_WORDS:
        return stated, ""
    shares = np.bincount(words >> 20 & 15, minlength=16) / len(words)
    if stated == IBM and shares[0] > _UNNORMALISED:
        if shares[8:].sum() > _TOP_BIT_OF_IEEE:
            return IEEE, "is labelled IBM (format 1), but its samples are IEEE floats, and were read as such"
        return IBM, "has IBM samples that are not normalised. If they are IEEE, set the format in bytes 3225-3226 to 5"
    # Samples around a steady offset also miss some digits, but keep to one exponent.
    crossing = np.bincount(words >> 24 & 127).max() < 0.97 * len(words)
    if stated == IEEE and crossing and shares[0] == 0 and shares[1:].all() and 0.1 < np.mean(words >> 31) < 0.9:
        return IBM, "is labelled IEEE (format 5), but its samples are IBM floats, and were read as such"
    return stated, ""
