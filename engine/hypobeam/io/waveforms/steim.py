"""Steim 1 and 2 decompression (SEED Reference Manual 2.4, appendix B).

Most field data come this way. libmseed decodes them several times slower, and on one thread at a time.
"""

from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hypobeam.compiled import compiled

# Differences in a word and their width in bits, by [level - 1, 4 · the word's code + its own top two bits].
_COUNTS = np.array([[0] * 4 + [4] * 4 + [2] * 4 + [1] * 4, [0] * 4 + [4] * 4 + [0, 1, 2, 3] + [5, 6, 7, 0]])
_WIDTHS = np.array([[0] * 4 + [8] * 4 + [16] * 4 + [32] * 4, [0] * 4 + [8] * 4 + [0, 30, 15, 10] + [6, 5, 4, 0]])
_MOST = 7


def decompress(
    frames: NDArray[np.uint8], counts: NDArray[np.int64], level: int, big_endian: bool
) -> NDArray[np.float32]:
    """The samples of records whose data are the rows of `frames`. NaN for a record that fails its own check."""
    samples = np.empty(int(counts.sum()), np.float32)
    _decode(_words(frames, big_endian), counts, _COUNTS[level - 1], _shifts(level, big_endian), samples)
    return samples


def corrupt(frames: NDArray[np.uint8], counts: NDArray[np.int64], level: int, big_endian: bool) -> NDArray[np.bool_]:
    """Which records `decompress` refuses. Only those whose differences do not plainly add up are decoded."""
    tables = _COUNTS[level - 1], _shifts(level, big_endian), _byte_sums(level)
    failed = ~_add_up(_words(frames, big_endian), counts, *tables)
    if failed.any():
        doubtful = counts[failed]
        samples = decompress(frames[failed], doubtful, level, big_endian)
        failed[failed.copy()] = np.isnan(samples[np.cumsum(doubtful) - 1])
    return failed


def _words(frames: NDArray[np.uint8], big_endian: bool) -> NDArray[np.int32]:
    return frames[:, : frames.shape[1] // 64 * 64].view(">i4" if big_endian else "<i4").astype(np.int32)


@cache
def _shifts(level: int, big_endian: bool) -> NDArray[np.int64]:
    """By packing: how far left each difference moves to the top of 64 bits, and last how far right it then goes."""
    number, width, part = _COUNTS[level - 1, :, None], _WIDTHS[level - 1, :, None], np.arange(_MOST)
    # Whole bytes and half words stay in the order of the file, which a little-endian word reverses.
    place = np.where((width % 8 == 0) & (not big_endian), part + 1, number - part)
    return np.hstack([64 - width * place, 64 - width]) % 64


@cache
def _byte_sums(level: int) -> NDArray[np.int32]:
    """What a byte adds to the sum of its word's differences, by packing, place in the word and value."""
    weights = np.zeros((16, 32), np.int64)
    for packing, (number, width) in enumerate(zip(_COUNTS[level - 1], _WIDTHS[level - 1], strict=True)):
        bits = np.arange(width)
        weights[packing, : number * width] = np.tile(np.where(bits == width - 1, -1, 1) << bits, number)
    return (weights.reshape(16, 4, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)).astype(np.int32)


@njit(inline="always")
def _packing(codes: int, place: int, word: int) -> np.uint64:
    """Unsigned, so that no time goes on the chance of a negative index."""
    return np.uint64(4 * ((codes >> (30 - 2 * place)) & 3) + ((word >> 30) & 3))


@compiled()
def _add_up(
    words: NDArray[np.int32],
    counts: NDArray[np.int64],
    per_word: NDArray[np.int64],
    shifts: NDArray[np.int64],
    sums: NDArray[np.int32],
) -> NDArray[np.bool_]:
    sound = np.zeros(len(words), np.bool_)
    for record in range(len(words) if words.shape[1] else 0):
        row, found, total = words[record], 0, 0
        for frame in range(0, len(row), 16):
            codes = row[frame] if frame else row[0] & 0x03FFFFFF
            for place in range(1, 16):
                word = np.int64(row[np.uint64(frame + place)])
                packing = _packing(codes, place, word)
                found += per_word[packing]
                for byte in range(4):
                    total += sums[packing, byte, (word >> 8 * byte) & 255]
        # The first difference is from the record before.
        packing = _packing(row[0], 3, row[3])
        total -= (np.int64(row[3]) << shifts[packing, 0]) >> shifts[packing, _MOST]
        ends_well = row[2] == 0 or np.int32(row[1] + total) == row[2]
        sound[record] = per_word[packing] > 0 and found == counts[record] and ends_well
    return sound


@compiled()
def _decode(
    words: NDArray[np.int32],
    counts: NDArray[np.int64],
    per_word: NDArray[np.int64],
    shifts: NDArray[np.int64],
    samples: NDArray[np.float32],
) -> None:
    differences = np.empty(_MOST * words.shape[1] + 1, np.int32)
    start = 0
    for record in range(len(words)):
        row, count, found = words[record], counts[record], 0
        for frame in range(0, len(row), 16):
            # A record starts with its first and last value, whatever their codes say.
            codes = row[frame] if frame else row[0] & 0x03FFFFFF
            for place in range(1, 16):
                word = np.int64(row[np.uint64(frame + place)])
                packing = _packing(codes, place, word)
                # Always seven, which the processor can foresee. The next word writes over those too many.
                for part in range(_MOST):
                    differences[np.uint64(found + part)] = (word << shifts[packing, part]) >> shifts[packing, _MOST]
                found += per_word[packing]
        own, value = samples[start : start + count], np.int32(0)
        if count <= found:
            own[0] = value = row[1]
            for index in range(1, count):
                value = np.int32(value + differences[np.uint64(index)])
                own[np.uint64(index)] = value
        # Some recorders leave the last value at 0.
        if count > found or (row[2] != value and row[2] != 0):
            own[:] = np.nan
        start += count
