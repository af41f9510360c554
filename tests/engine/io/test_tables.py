import io
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from tests.engine.io.reading import positions, read

PLAIN = "name,easting,northing,depth\nSüd 1,350.5,-20.25,2250\n007,1350,20,2280.5\n"
EXPECTED = [(350.5, -20.25, 2250), (1350, 20, 2280.5)]
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
HEAD = "name,easting,northing,depth\n"
SAME_TABLE = {
    "plain": PLAIN,
    "BOM": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "cp1252, semicolons and decimal commas": EUROPEAN.encode("cp1252"),
    "CR": PLAIN.replace("\n", "\r"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "tabs": PLAIN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "aligned": PLAIN.replace(",", "    "),
    "spaces and quotes": PLAIN.replace(",", " ").replace("Süd 1", '"Süd 1"'),
    "spaces and decimal commas": EUROPEAN.replace(";", "  "),
    "title": "Pad 7, as built 2024-03-05\nDatum: 900 m\n\n" + PLAIN,
    "commented header": "# made by hand\n# " + PLAIN,
    "blank and repeated rows": PLAIN.replace("\n007", f"\n,,,\n\n{HEAD}007"),
    "footers": PLAIN + "Total,1700.5,-0.25,4530.5\n\nExported on 5 March\n",
    "a count as footer": "x,y,depth,name\n350.5,-20.25,2250,Süd 1\n1350,20,2280.5,007\nNumber of tools:,2\n",
    "thousands": HEAD + 'Süd 1,350.5,−20.25,"2,250"\n="007",1 350,20,"2,280.5"\n',
    "European thousands": "sep=;\nname;x;y;depth\nSüd 1;350,5;-20,25;2.250\n007;1.350;20;2.280,5\n",
    "synonyms in any order": "TVD,Y,Remark,X,STATION\n2250,-20.25,ok,350.5,Süd 1\n2280.5,20,,1350,007\n",
    "units row": "name,x,y,depth\n,km,m,(km)\nSüd 1,0.3505,-20.25,2.25\n007,1.35,20,2.2805\n",
    "elevation": "name,x,y,Elevation (m a.s.l.)\nSüd 1,350.5,-20.25,-2250\n007,1350,20,-2280.5\n",
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_one_table_saved_in_many_ways(tmp_path, form):
    receivers = read(tmp_path, "receivers", SAME_TABLE[form])
    assert [receiver.name for receiver in receivers] == ["Süd 1", "007"]
    np.testing.assert_allclose(positions(receivers), EXPECTED)


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("depth [ft]", 0.3048),
        ("Depth ( feet )", 0.3048),
        ("depth_ft", 0.3048),
        ("TVD (US survey ft)", 1200 / 3937),
        ("depth [ftUS]", 1200 / 3937),
        ("Depth in km", 1000),
        ("True Vertical Depth [m]", 1),
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_units_in_headers(tmp_path, header, metres, separator):
    rows = [["name", "x [km]", "y", header], ["A", "2", "3", "12"]]
    (receiver,) = read(tmp_path, "receivers", "\n".join(separator.join(row) for row in rows))
    assert receiver.position == pytest.approx((2000, 3, 12 * metres), rel=1e-12)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_the_sheet_that_fits_is_read_and_a_choice_is_asked_for(tmp_path):
    rows = [["Geometry"], [], [None, "Name", "X", "Y", "Depth"], [None, 1107, 1.234, "20,5", 2250]]
    (receiver,) = read(tmp_path, "receivers", workbook(Cover=[["Pad 7"]], Planned=rows))
    assert (receiver.name, receiver.position) == ("1107", (1.234, 20.5, 2250))
    with pytest.raises(InputError, match="the sheets Planned, Built all fit"):
        read(tmp_path, "receivers", workbook(Planned=rows, Built=rows))
    assert read(tmp_path, "receivers", workbook(Planned=rows, Built=rows), sheet="Built") == (receiver,)


def test_times_in_a_workbook_keep_their_microseconds(tmp_path):
    header = ["name", "x", "y", "depth", "time"]
    content = workbook(Shots=[header, ["S", 0, 0, 100, datetime(2024, 3, 5, 10, 0, 0, 250_400)]])
    assert read(tmp_path, "shots", content)[0].time_ns == pytest.approx(1709632800_250_400_000, abs=2000)
    with pytest.raises(InputError, match=r"row 2: time 45356.4167 looks like a spreadsheet's day number"):
        read(tmp_path, "shots", workbook(Shots=[header, ["S", 0, 0, 100, 45356.4167]]))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Süd 1\t-20.25\tx\t350.5\t2250\n007\t20\tx\t1350\t2280.5\n", {"columns": ["name", "y", "", "x", "depth"]}),
        (PLAIN.replace("easting", "rw").replace("depth", "z"), {"columns": {"easting": "RW", "depth": 4}}),
        (HEAD + "Süd 1,350.5,-20.25,2.25\n007,1350,20,2.2805\n", {"units": {"depth": "km"}}),
        (PLAIN.encode("mac-roman"), {"encoding": "mac-roman"}),
    ],
)
def test_options_settle_what_a_file_leaves_open(tmp_path, content, options):
    receivers = read(tmp_path, "receivers", content, **options)
    assert receivers[0].name == "Süd 1"
    np.testing.assert_allclose(positions(receivers), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A 1 2 3\nB 4 5 6\n", "line 1: no column for name. It has no header.*columns ="),
        ("name,x,y,z\nA,10,20,300\n", "column 4: 'z' could count up or down"),
        (HEAD + "A,10,20,300\nB,1O,20,300\n", "line 3: easting '1O' is not a number"),
        (HEAD + "A,10,20,300\nB,10,20\n", "line 3: depth is empty"),
        (HEAD + "A,10,20,300\nB,n/a,n/a,n/a\n", "line 3: easting 'n/a' stands for no value"),
        (HEAD + "A,10,20,300\nB,10,20,-999.25\n", "line 3: depth '-999.25' stands for no value"),
        (HEAD + "A,10,5,20,300\n", "line 2: there are 5 cells for 4 columns"),
        ("name x y depth\nA 1 2 3\nB 4 5\nC 7 8 9\n", "line 3: there are 3 cells for 4 columns"),
        ("x,y,depth,name\n#DIV/0!,2,30,A\n4,5,60,B\n", "line 2: easting '#DIV/0!' is not a number"),
        ("name\tx\ty\tdepth\nA\t10\t20\t2,250\n", "line 2: depth '2,250' could be 2250 or 2.250"),
        ("name;x;y;depth\nA;10;20;2.250\n", "line 2: depth '2.250' could be 2.250 or 2250"),
        ("name,x,y,depth [fathoms]\nA,10,20,30\n", "column 4: 'fathoms' is not a known unit"),
        ("name,x,y,depth,depth\nA,10,20,30,40\n", "columns 4 and 5 both give depth"),
        ("name,x,y,depth,elevation\nA,10,20,27,880\n", "line 2: depth '27' is not the datum elevation"),
        ("All depths in feet\n" + PLAIN, "line 1 speaks of feet, but easting states no unit"),
        (HEAD + "A,10,20,300\nA,10,20,400\n", "line 3: the name 'A' is already on line 2"),
        ("name,x,y,depth\nA,-117.2548,54.3107,0\nB,-117.2415,54.3103,0\n", "line 2: .* look like degrees"),
        ("name,lat,lon,elevation\nA,-78.14,-84.03,0.307\n", "line 2: elevation 0.307 and the rest look like km"),
        ("name,lat,lon,elevation\nA,-117.2,54.3,900\n", "line 2: latitude '-117.2' is beyond"),
        (HEAD + "A,483423,6018117,0\nB,484288,601807,0\nC,486782,6018903,0\n", "receiver B lies 5,416 km from"),
        (HEAD, "has no rows of data"),
        (b"\x00\x01\x02\x03" * 50, "is in no format that Hypobeam reads"),
    ],
)
def test_what_cannot_be_known_is_asked(tmp_path, content, message):
    with pytest.raises(InputError, match=f"^table.csv.*{message}"):
        read(tmp_path, "receivers", content)


def test_rows_that_are_left_out_are_noted(tmp_path):
    context = Context()
    assert len(read(tmp_path, "receivers", PLAIN + "#X,1,2,3\nEnd of list\n", context)) == 2
    assert context.notes == ["table.csv: left out as a footer or comment: line 4, 5."]


def test_receivers_are_limited(tmp_path):
    with pytest.raises(InputError, match="10,001 receivers, and the limit is 10,000"):
        read(tmp_path, "receivers", HEAD + "".join(f"R{row},{row},0,0\n" for row in range(10_001)))


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("time", "2024-03-15T10:00:00.25Z"),
        ("time", "2024-03-15 10:00:00,250"),
        ("time", "2024-03-15T03:00:00.25-07:00"),
        ("time", "20240315T100000.25"),
        ("time", "15.03.2024 10:00:00.25"),
        ("time", "3/15/2024 10:00:00.25 AM"),
        ("time", "15-Mar-2024 10:00:00.25 UTC"),
        ("time", "1710496800.25"),
        ("time [ms]", "1710496800250"),
        ("Date;Time", "15/03/2024;10:00:00.25"),
        ("Year;Month;Day;Hour;Minute;Second", "2024;3;15;10;0;0.25"),
    ],
)
def test_times(tmp_path, columns, cells):
    (shot,) = read(tmp_path, "shots", f"name;x;y;depth;{columns}\nS;0;0;100;{cells}\n")
    assert shot.time_ns == 1710496800_250_000_000


def test_day_and_month_are_not_guessed(tmp_path):
    table = "name,x,y,depth,time\nS,0,0,100,01/02/2024 10:00:00\n"
    with pytest.raises(InputError, match=r"line 2: .* could have the day or the month first"):
        read(tmp_path, "shots", table)
    first, second = (read(tmp_path, "shots", table, date_order=order)[0].time_ns for order in ("mdy", "dmy"))
    assert second - first == 30 * 86400 * 10**9
