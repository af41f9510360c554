"""The map frame that a survey's metres are counted in."""

from hypobeam.survey.values import Value


class Frame(Value):
    crs: str | None = None
    """A projected system that pyproj understands; None for a local frame. Positions are metres whatever its unit."""
    datum_elevation: float = 0.0
    """Metres above sea level at depth 0."""
