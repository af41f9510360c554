"""How an event broke the rock, and what that was worked out from. Axes are easting, northing and depth."""

from typing import Literal

import numpy as np

from hypobeam.survey.values import Array, Floats, Value

Plane = tuple[float, float, float]
"""Strike, dip and rake in degrees, as in Aki and Richards: the plane dips to the right of its strike."""
Signs = tuple[Literal[-1, 0, 1], Literal[-1, 0, 1]]
"""What the shots showed of the horizontal channels and of Z: 1 as declared, -1 reversed, 0 nothing."""
PLANE = ("strike", "dip", "rake")
SourceType = Literal["shear", "opening", "closing", "unresolved"]
Basis = Literal["first motions", "amplitudes", "waveforms"]
CLEAR_SIGN = 0.8
"""The probability from which a first motion counts as read."""
ELEMENTS = ("m_ee", "m_en", "m_ed", "m_nn", "m_nd", "m_dd")
"""The order in which a tensor's six elements are held."""


class Radiation(Value):
    """An event's direct waves, taken back to the source. A column for each receiver, NaN where it gave nothing."""

    take_off: Array
    """Azimuth, and angle from straight down, of the P and the S ray at the source, in degrees, shape (2, 2, n)."""
    stray: Array
    """By how many degrees each ray may have left in another direction, shape (2, n)."""
    amplitude: Array
    """Of P, SV and SH on one scale, shape (3, n). P is positive outward. Where only its size is known, S is in SV."""
    noise: Array
    """Standard error of the P and the S amplitude, shape (2, n)."""
    sureness: Array
    """The probability that the sign of P, and of S, is right; 0.5 where only a size is known. Shape (2, n)."""
    reversal: tuple[float, float]
    """The probabilities that all P signs, and all S signs, were read off the wrong swing."""
    loss_error: float = 0.0
    """Standard error of the logarithm of S against P, from what is not known of the attenuation."""

    def first_motions(self, given: Floats | None) -> tuple[Floats, Floats]:
        """Each P's sign (1 outward, -1 inward, 0 unknown) and its probability, after `Arrivals.p_polarity`."""
        sure, turned = np.nan_to_num(self.sureness[0], nan=0.5), self.reversal[0]
        sign = np.sign(np.nan_to_num(self.amplitude[0])) * (sure > 0.5)
        sure = (sure * (1 - turned) + (1 - sure) * turned).clip(0.5)
        if given is None:
            return sign, sure
        return np.where(np.isnan(given), sign, given), np.where(np.isnan(given), sure, (1 + np.abs(given)) / 2)


class Composite(Value):
    """One double couple for a family of similar events."""

    plane: Plane
    error: float
    """Degrees, as in `Mechanism`."""
    n_events: int


class Mechanism(Value):
    """A double couple with its `error`, and a moment tensor as far as the array resolves one."""

    plane: Plane
    """The steeper nodal plane. The waves cannot tell it from the other."""
    error: float
    """The true double couple should lie within this rotation (Kagan's angle, in degrees) nine times in ten."""
    quality: Literal["A", "B", "C", "D"]
    basis: Basis
    tensor: Array
    """The six `ELEMENTS`, for a scalar moment of 1."""
    constraint: Literal["none", "shear-tensile"]
    """What the tensor was held to. Shear-tensile is slip on a plane that may also open or close."""
    resolved: int
    """How many of the tensor's six components the data fix."""
    parts: tuple[float, float, float]
    """Isotropic, CLVD and double-couple, in percent (Vavryčuk, 2001)."""
    part_errors: tuple[float, float, float]
    """Their standard errors."""
    source_type: SourceType
    opening: tuple[float, float]
    """Degrees by which the slip leaves its plane, positive for opening, and the standard error."""
    signs: Signs
    alternatives: Array
    """Strike, dip and rake of some other double couples, drawn as they are likely, shape (k, 3)."""
    radiation: Radiation
    composite: Composite | None = None
