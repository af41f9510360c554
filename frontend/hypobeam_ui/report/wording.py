"""Small turns of phrase that the sections share."""

from hypobeam.survey.clock import to_datetime


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_are(count: int) -> str:
    return "is" if count == 1 else "are"


def clock(time_ns: int) -> str:
    return f"{to_datetime(int(time_ns)):%Y-%m-%d %H:%M:%S}"


def period(first_ns: int, last_ns: int) -> str:
    first, last = clock(first_ns), clock(last_ns)
    if first == last:
        return f"at {first} UTC"
    return f"from {first} to {last.removeprefix(first[:11])} UTC"


def shortened(text: str, most: int) -> str:
    """On one line, for a label. The middle goes, since long names tend to differ at the end."""
    text = " ".join("".join(character if character.isprintable() else " " for character in text).split())
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"
