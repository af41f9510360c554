"""Sets of whole numbers, written as 1-5,9 and looked for in the database however many they are."""

import json
import re
from collections.abc import Sequence
from typing import Annotated, Any

from django.db.models import BooleanField, Func
from pydantic import AfterValidator

from hypobeam.errors import InputError

MOST = 2_000_000
_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


def expand(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.replace(",", " ").split():
        if not (found := _RANGE.fullmatch(part)) or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"{part[:20]!r} is neither a number nor a rising range. Write numbers as in 1-5,9.")
        span = range(int(found[1]), int(found[2] or found[1]) + 1)
        if len(numbers) + len(span) > MOST:
            raise InputError(f"The ranges hold more than {MOST:,} numbers. Shorten them.")
        numbers.extend(span)
    return numbers


def _checked(text: str) -> str:
    try:
        expand(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    return text


Ranges = Annotated[str, AfterValidator(_checked)]


class Among(Func):
    """Like `__in`, but with one parameter, since databases limit how many a query may have."""

    output_field = BooleanField()

    def __init__(self, expression: Any, numbers: Sequence[int]) -> None:
        super().__init__(expression)
        self.numbers = list(numbers)

    def as_sql(self, compiler: Any, connection: Any, *_: Any, **__: Any) -> Any:
        value, parameters = compiler.compile(self.get_source_expressions()[0])
        each = "value::bigint FROM json_array_elements_text(%s::json)"
        each = "value FROM json_each(%s)" if connection.vendor == "sqlite" else each
        return f"{value} IN (SELECT {each})", (*parameters, json.dumps(self.numbers))
