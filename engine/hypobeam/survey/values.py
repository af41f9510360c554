"""The base of every stored value: immutable, validated, and convertible to and from strict JSON."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, FiniteFloat, PlainSerializer, PlainValidator

Floats = NDArray[np.float64]
Phase = Literal["P", "S"]
PHASES: tuple[Phase, Phase] = ("P", "S")
Vector = tuple[FiniteFloat, FiniteFloat, FiniteFloat]
"""Easting, northing and depth (positive down): a position in metres, or a direction."""


def _to_lists(values: Floats) -> Any:
    # JSON has no NaN, and PostgreSQL refuses the usual extension.
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


Array = Annotated[
    Floats,
    PlainValidator(lambda values: np.asarray(values, dtype=np.float64)),
    PlainSerializer(_to_lists, when_used="json"),
]
"""A float64 array field. NaN means unknown, and is null in JSON."""


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one is other or np.array_equal(one, other, equal_nan=True)
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return False
    return bool(one is other or one == other or (one != one and other != other))


def _brief(value: Any) -> str:
    """A field in a line or so."""
    if isinstance(value, np.ndarray):
        return f"<array {'×'.join(map(str, value.shape))}>"
    if isinstance(value, tuple) and (len(value) > 4 or (len(value) > 1 and isinstance(value[0], Value))):
        return f"<{len(value)} of {type(value[0]).__name__}>"
    return repr(value)


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    def __eq__(self, other: object) -> bool:
        """By what is stored: arrays element by element, and NaN equal to NaN."""
        if type(other) is not type(self):
            return NotImplemented
        stored = (name for name, field in type(self).model_fields.items() if not field.exclude)
        return all(_equal(getattr(self, name), getattr(other, name)) for name in stored)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._shown())})"

    __str__ = __repr__

    def _shown(self) -> Iterator[str]:
        """What its repr says: the fields that differ from their defaults, with long ones abridged."""
        for name, field in type(self).model_fields.items():
            if field.repr and not _equal(value := getattr(self, name), field.default):
                yield f"{name}={_brief(value)}"

    def __dir__(self) -> list[str]:
        """Without the fifty names of pydantic's own, among which the fields would be lost."""
        hidden = {name for name in dir(BaseModel) if not name.startswith(("_", "model_dump"))}
        return [name for name in super().__dir__() if name not in hidden]

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**(dict(self) | changes))
