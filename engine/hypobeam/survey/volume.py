"""The box in which events are sought, and its grid."""

from typing import Any, Self

import numpy as np
from pydantic import FiniteFloat, PositiveFloat, ValidationInfo, field_validator, model_validator

from hypobeam.survey.values import Floats, Value

Range = tuple[FiniteFloat, FiniteFloat]
MAX_NODES = 50_000_000
WIDEST = 2_000_000.0
"""Metres. Beyond this no map is flat."""
_FARTHEST = 1e8
"""Metres. No map's coordinates are larger."""
_LONGEST_STRIP, _THINNEST_STRIP = 200_000.0, 20
"""A volume over so many metres long, and so many times its width, has a bound that lost its leading digits."""


class Volume(Value):
    """Metres. Nodes start at the lower bounds, `spacing` apart. Images are indexed [easting, northing, depth]."""

    easting: Range
    northing: Range
    depth: Range
    spacing: PositiveFloat

    @field_validator("easting", "northing", "depth", "spacing")
    @classmethod
    def _check_size(cls, value: Any, info: ValidationInfo) -> Any:
        """What comes as JSON was stored, perhaps before these limits, and has to open. Runs check it again."""
        if info.mode == "json":
            return value
        span = value if info.field_name == "spacing" else abs(value[1] - value[0])
        if span > WIDEST or np.abs(value).max() > _FARTHEST:
            raise ValueError(
                f"{info.field_name} {'spans' if span > WIDEST else 'reaches'} "
                f"{(span if span > WIDEST else np.abs(value).max()) / 1000:,.0f} km; check it and its unit"
            )
        if info.field_name == "northing" and "easting" in info.data:
            width, length = sorted((span, np.ptp(info.data["easting"])))
            if length > max(_LONGEST_STRIP, _THINNEST_STRIP * width):
                raise ValueError(
                    f"it is {length / 1000:,.0f} km long and {width / 1000:,.1f} km wide; check its bounds"
                )
        return value

    @model_validator(mode="after")
    def _check_extent(self) -> Self:
        nodes = 1.0
        for axis in ("easting", "northing", "depth"):
            low, high = getattr(self, axis)
            if low > high:
                raise ValueError(f"{axis} runs from {low:g} to {high:g}; give the smaller bound first")
            nodes *= (high - low) / self.spacing + 1
        if nodes > MAX_NODES:
            raise ValueError(
                f"a spacing of {self.spacing:g} m gives {nodes:.3g} nodes and the limit is {MAX_NODES:,}; "
                "widen the spacing or shrink the volume"
            )
        return self

    @property
    def lower(self) -> Floats:
        return np.array([self.easting[0], self.northing[0], self.depth[0]])

    @property
    def upper(self) -> Floats:
        return np.array([self.easting[1], self.northing[1], self.depth[1]])

    @property
    def shape(self) -> tuple[int, int, int]:
        east, north, down = (int(cells + 1e-6) + 1 for cells in (self.upper - self.lower) / self.spacing)
        return east, north, down

    def axes(self) -> list[Floats]:
        return [start + self.spacing * np.arange(count) for start, count in zip(self.lower, self.shape, strict=True)]

    def nodes(self) -> Floats:
        """Every node's position, shape (n, 3), in the order of a flattened image."""
        return np.stack(np.meshgrid(*self.axes(), indexing="ij"), axis=-1).reshape(-1, 3)


def round_spacing(extent: Floats) -> float:
    """A round node spacing, in metres, that puts at most about half a million nodes in a box of this size."""
    least = max(float(np.prod(extent)) ** (1 / 3) / 80, float(extent.max()) / 200, 1e-3)
    decade = 10.0 ** np.floor(np.log10(least))
    return float(next(step * decade for step in (1, 2, 2.5, 5, 10) if step * decade >= least))


def default_volume(receivers: Floats, targets: Floats | None = None) -> Volume:
    """A box around what an array can hear. `targets` are places where events are expected: shots, perforations."""
    aperture = max(float(np.linalg.norm(np.ptp(receivers, axis=0))), 1.0)
    margin = max(min(1000.0, max(10 * aperture, receivers[:, 2].max())), aperture / 4)
    is_flat = np.ptp(receivers[:, 2]) < aperture / 4 and receivers[:, 2].min() < aperture / 4
    points = receivers if targets is None else np.vstack([receivers, targets])
    # A local network also locates what lies most of its width outside it.
    beside = max(margin, min(0.75 * aperture, 5000.0)) if is_flat else margin
    lower, upper = points.min(axis=0) - [beside, beside, margin], points.max(axis=0) + beside
    shallowest = points[:, 2].min()
    ground = 0.0 if shallowest >= 0 else -np.inf
    if is_flat:
        # A surface array looks down, about as deep as it is wide.
        ground = np.floor(shallowest)
        upper[2] = max(
            points[:, 2].max() + min(margin, 1000.0), shallowest + min(max(1.25 * aperture, 3 * margin), 100_000.0)
        )
    lower[2] = max(lower[2], ground)
    spacing = round_spacing(upper - lower)
    lower, upper = np.floor(lower / spacing) * spacing, np.ceil(upper / spacing) * spacing
    lower[2] = max(lower[2], ground)
    easting, northing, depth = zip(lower, upper, strict=True)
    return Volume(easting=easting, northing=northing, depth=depth, spacing=spacing)
