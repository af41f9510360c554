"""How strongly a table's headers speak for each kind of input. The kind with the highest figure is taken."""

from collections.abc import Callable, Sequence

from hypobeam.io.tables.headers import Vocabulary, plain
from hypobeam.io.tables.vocabularies import CATALOG, PICKS, RECEIVERS, SHOTS, STAGES, VELOCITY, WELL

Header = Sequence[str]
Sign = Callable[[Header], int]


def having(vocabulary: Vocabulary, *meanings: str) -> Sign:
    """For a kind that these columns mark, whatever others stand beside them."""
    return lambda header: 10 * (set(meanings) <= vocabulary.meanings_in(header))


def picks(header: Header) -> int:
    found = PICKS.meanings_in(header)
    return 9 * ("receiver" in found and bool(found & {"phase", "p_time", "s_time"}) and "vp" not in _words(header))


def velocity(header: Header) -> int:
    return 8 * ("vp" in VELOCITY.meanings_in(header))


def stages(header: Header) -> int:
    found = STAGES.meanings_in(header)
    is_timed = {"name", "start", "end"} <= found and "time" not in CATALOG.meanings_in(header)
    if is_timed or found & {"top_md", "top_easting"}:
        return 7
    return 5 * any(word.startswith("stage") for word in _words(header))


def shots(header: Header) -> int:
    has_results = CATALOG.meanings_in(header) & {"mw", "magnitude", "status"}
    is_named = "name" in SHOTS.meanings_in(header) and not _words(header) & {"id", "eventid", "event"}
    return 6 * (is_named and not has_results and _is_placed_and_timed(header))


def catalog(header: Header) -> int:
    return 6 * (_is_placed_and_timed(header) and not shots(header))


def well(header: Header) -> int:
    found = WELL.meanings_in(header)
    if "inclination" in found and not _words(header) & {"name", "receiver", "sensor", "level"}:
        return 4
    return 2 * ("md" in found and (_has_plan(header) or "east_offset" in found))


def receivers(header: Header) -> int:
    return 3 * ("name" in RECEIVERS.meanings_in(header) and _is_placed(header))


def _words(header: Header) -> set[str]:
    return set(map(plain, header))


def _has_plan(header: Header) -> bool:
    found = CATALOG.meanings_in(header)
    return {"easting", "northing"} <= found or {"latitude", "longitude"} <= found


def _is_placed(header: Header) -> bool:
    return _has_plan(header) or "md" in WELL.meanings_in(header)


def _is_placed_and_timed(header: Header) -> bool:
    return _is_placed(header) and bool(CATALOG.meanings_in(header) & {"time", "second"})
