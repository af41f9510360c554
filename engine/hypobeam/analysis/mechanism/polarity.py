"""Checks the recording's sign on the shots. Reversed, it would fit equally well and give the opposite mechanism."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from hypobeam.survey.mechanism import CLEAR_SIGN, Radiation, Signs

HORIZONTALS, VERTICAL = np.array([1.0, 1, 0]), np.array([0.0, 0, 1])
"""Checked apart: tools are turned until the shots' horizontal motion points outward, which leaves Z as it was."""
UNCHECKED = "polarity was taken as declared"
_FEWEST_VOTES, _MAJORITY = 4, 0.8


def vote(shots: Sequence[Radiation]) -> Literal[-1, 0, 1]:
    """1 if the shots push the ground outward, as explosions do; -1 if they seem to pull; 0 if that is not clear."""
    motions = [shot.first_motions(None) for shot in shots]
    votes = np.array([sign for signs, chances in motions for sign in signs[chances >= CLEAR_SIGN]])
    if len(votes) < _FEWEST_VOTES or max(np.mean(votes > 0), np.mean(votes < 0)) < _MAJORITY:
        return 0
    return 1 if votes.sum() > 0 else -1


def channel_factors(signs: Signs) -> tuple[int, int, int]:
    """What puts the three channels right. Those that the shots say nothing of stay as declared."""
    horizontal, vertical = (sign or 1 for sign in signs)
    return horizontal, horizontal, vertical


def describe(signs: Signs) -> str:
    if not any(signs):
        return UNCHECKED
    if -1 in signs:
        which = "all channels" if signs == (-1, -1) else "Z" if signs[1] < 0 else "the horizontals"
        shown = f"the shots show {which} to be reversed, which was corrected"
    else:
        shown = f"the shots confirm the polarity{'' if all(signs) else ' of Z' if signs[1] else ' of the horizontals'}"
    return shown if signs[1] else f"{shown}, but Z's {UNCHECKED}"
