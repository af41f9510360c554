import pytest

from hypobeam.io.names import ReceiverNames, propose_pairs
from hypobeam.survey.receivers import Receiver


def matches(table, *codes):
    rows = ReceiverNames([Receiver(name=name, position=(0, 0, 0)) for name in table]).rows(*codes)
    return [table[row] for row in rows]


SPELLINGS = [
    "R01",
    "r-1",
    "XX.R01",
    "XX.R01..DP",
    "XX.R01..DPZ",
    ".R01..DPZ",
    "XX.R01.",
    "R01.DPZ",
    "XX_R01_--",
    "XX_R01",
]


@pytest.mark.parametrize("ours", SPELLINGS)
def test_every_spelling_finds_every_other(ours):
    for theirs in [*SPELLINGS, "XX.R01.00.DP?", "FDSN:XX_R01_00_D_P_Z", "R01  00", "R01.00"]:
        assert matches(["R02", ours, "XX.R10"], theirs) == [ours], theirs
    assert matches(["R02", ours], "R01", "YY", "00") == [ours]


@pytest.mark.parametrize(
    ("table", "codes", "found"),
    [
        (["AGE  00", "AGE  10"], ("AGE", "CL", "10"), ["AGE  10"]),
        (["B.01", "B.02"], ("XX.B.02.DPZ",), ["B.02"]),
        (["B.01"], ("B", "XX", "02"), []),
        (["B.01"], ("B", "XX", ""), []),
        (["XX.A1", "YY.A1"], ("YY.A1..HH",), ["YY.A1"]),
        (["XX.A1", "YY.A1"], ("A1",), ["XX.A1", "YY.A1"]),
        (["1107"], ("5B.1107",), ["1107"]),
        (["1", "12"], ("1.12",), []),
        (["1"], ("PR01",), []),
        (["1"], ("PR_01",), []),
    ],
)
def test_codes_tell_receivers_apart(table, codes, found):
    assert matches(table, *codes) == found


@pytest.mark.parametrize(
    ("theirs", "ours", "pairs"),
    [
        ("PR10 PR02", "1 2 10", {"PR02": "2", "PR10": "10"}),
        ("W2L1 W1L1", "1-1 2-1", {"W1L1": "1-1", "W2L1": "2-1"}),
        ("3H-1 3H-2", "G1 G2", {"3H-1": "G1", "3H-2": "G2"}),
        ("110 109", "B A", {"109": "A", "110": "B"}),
        ("T0 T1 T2", "1 2 3", {}),
        ("A B", "1 2 3", {}),
    ],
)
def test_pairs_are_proposed(theirs, ours, pairs):
    assert propose_pairs(theirs.split(), ours.split()) == pairs
