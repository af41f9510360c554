"""Steim 1 and 2 decompression (SEED Reference Manual 2.4, appendix B).

Most field data come this way. libmseed decodes them several times slower, and on one thread at a time.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

# Differences in a word and their width in bits, by [level - 1, 4 · the word's code + its own top two bits].
_COUNTS = np.array([[0] * 4 + [4] * 4 + [2] * 4 + [1] * 4, [0] * 4 + [4] * 4 + [0, 1, 2, 3] + [5, 6, 7, 0]])
_WIDTHS = np.array([[0] * 4 + [8] * 4 + [16] * 4 + [32] * 4, [0] * 4 + [8] * 4 + [0, 30, 15, 10] + [6, 5, 4, 0]])


def decompress(
    frames: NDArray[np.uint8], counts: NDArray[np.int64], level: int, big_endian: bool
) -> NDArray[np.float32]:
    """The samples of records whose data are the rows of `frames`. NaN for a record that fails its own check."""
    words = frames[:, : frames.shape[1] // 64 * 64].view(">i4" if big_endian else "<i4").astype(np.int32)
    samples = np.empty(int(counts.sum()), np.float32)
    _decode(words, counts, _COUNTS[level - 1], _WIDTHS[level - 1], big_endian, samples)
    return samples


@njit(cache=True, nogil=True)
def _decode(
    words: NDArray[np.int32],
    counts: NDArray[np.int64],
    per_word: NDArray[np.int64],
    widths: NDArray[np.int64],
    big_endian: bool,
    samples: NDArray[np.float32],
) -> None:
    differences = np.empty(7 * words.shape[1] + 1, np.int32)
    start = 0
    for record in range(len(words)):
        found = 0
        for index in range(3, words.shape[1]):
            word = np.int64(words[record, index])
            code = (words[record, index & ~15] >> (30 - 2 * (index & 15))) & 3 if index & 15 else 0
            packing = 4 * code + ((word >> 30) & 3)
            number, width = per_word[packing], widths[packing]
            # Whole bytes and half words stay in the order of the file, which a little-endian word reverses.
            reverse = not big_endian and width & 7 == 0
            for part in range(number):
                place = part + 1 if reverse else number - part
                differences[found + part] = (word << (64 - width * place)) >> (64 - width)
            found += number
        count, value = counts[record], np.int32(0)
        if count <= found:
            # A record holds its first and last value. Its first difference is from the record before.
            value = words[record, 1]
            samples[start] = value
            for index in range(1, count):
                value = np.int32(value + differences[index])
                samples[start + index] = value
        # Some recorders leave the last value at 0.
        if count > found or (words[record, 2] != value and words[record, 2] != 0):
            for index in range(count):
                samples[start + index] = np.nan
        start += count
