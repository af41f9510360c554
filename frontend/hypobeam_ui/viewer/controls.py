"""Everything that a user can set in a viewer. The browser changes nothing else, and the address stores the same."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, FiniteFloat, ValidationError, create_model

from hypobeam.survey.values import Value
from hypobeam_ui.columns import QUANTITIES

Name = Annotated[str, Field(max_length=200)]
_COLOURS = ("time", "stage", "depth", "magnitude", "error", *QUANTITIES)


def _several(value: Any) -> Any:
    return [value] if isinstance(value, str) else value or None


class _Controls(Value):
    """Lengths are metres and times are seconds since 1970. None sets no limit."""

    colour: Annotated[str, Field(pattern=f"^({'|'.join(_COLOURS)})$")] = "time"
    by_magnitude: bool = True
    point_size: float = Field(default=1.0, ge=0.3, le=3)
    frame: Literal["survey", "events", "event", "all"] = "survey"
    """What the axes enclose."""

    since: FiniteFloat | None = None
    until: FiniteFloat | None = None
    min_magnitude: FiniteFloat | None = None
    max_error: FiniteFloat | None = None
    min_depth: FiniteFloat | None = None
    max_depth: FiniteFloat | None = None
    stage: Annotated[Annotated[tuple[Name, ...], Field(max_length=2000)] | None, BeforeValidator(_several)] = None
    """Any of these."""
    worst_quality: Literal["A", "B", "C"] | None = None
    hide_flagged: bool = False

    ellipsoids: bool = False
    mechanisms: bool = False
    wells: bool = True
    stages: bool = True
    receivers: bool = True
    receiver_names: bool = False
    layers: bool = False
    tops: bool = True
    top_planes: bool = False
    zones: bool = True
    labels: bool = True

    sort: Literal["time", "magnitude", "error"] = "time"
    page: int = Field(default=0, ge=0, le=10**9)

    event: Name | None = None
    volume: Literal["energy", "probability"] = "energy"
    slice_easting: bool = True
    slice_northing: bool = True
    slice_depth: bool = True
    easting: FiniteFloat | None = None
    """Where a slice stands; None puts it through the chosen event."""
    northing: FiniteFloat | None = None
    depth: FiniteFloat | None = None
    isosurface: bool = True
    level: float = Field(default=0.7, ge=0.02, le=0.98)
    """Of the isosurface, as a fraction of the peak."""
    rendering: bool = False
    rays: bool = True
    cloud: bool = True

    def changed(self, changes: dict[str, Any]) -> Self:
        """With each valid change applied. The rest are dropped, so a damaged address still restores what it can."""
        controls = self
        for name in changes.keys() & type(self).model_fields.keys():
            with suppress(ValidationError):
                controls = controls.replace(**{name: changes[name]})
        return controls

    def values(self, *names: str) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in names)


def limits_on(name: str) -> tuple[str, ...]:
    """The names of the controls that filter by one of `columns.QUANTITIES`."""
    return (f"only_{name}",) if QUANTITIES[name].kind == "text" else (f"min_{name}", f"max_{name}")


_LIMITS = [limit for name in QUANTITIES for limit in limits_on(name)]
if TYPE_CHECKING:
    Controls = _Controls
else:
    Controls = create_model(
        "Controls",
        __base__=_Controls,
        __module__=__name__,
        **{limit: ((Name if limit.startswith("only") else FiniteFloat) | None, None) for limit in _LIMITS},
    )

AXES = ("easting", "northing", "depth")
FILTERS = (
    "since", "until", "min_magnitude", "max_error", "min_depth", "max_depth", "stage", "worst_quality", "hide_flagged",
    *_LIMITS,
)  # fmt: skip
