"""Parts that do not fit together, and the limits."""

import csv
import io
import tracemalloc
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font
from pydantic import ValidationError

import hypobeam
from hypobeam.errors import InputError
from hypobeam.io.formats.spreadsheet import to_csv
from hypobeam.io.options import Context
from hypobeam.io.preview import preview
from hypobeam.io.survey.file import read_survey, write_survey
from hypobeam.io.tables.cells import unguard
from hypobeam.survey.survey import Survey
from hypobeam.survey.volume import Volume
from tests.engine.io.reading import RECEIVERS, VELOCITY, read, survey_of

STRING = "name,x,y,{}\nA,0,0,{}2000\nB,0,0,{}2030\n"
BOX = VELOCITY + "[volume]\neasting = [{}, {}]\nnorthing = [{}, {}]\ndepth = [{}, {}]\n"
WELL = '[[wells]]\nname = "W"\nsurvey = "well.csv"\nhead = [478000, 7236000, 0]\n'


@pytest.mark.parametrize(
    ("sections", "tables", "message"),
    [
        (VELOCITY, {"receivers": STRING.format("depth", "-", "-")}, "2,015 m above depth 0"),
        (BOX.format(0, 500, 0, 500, 1700, 2400), {"receivers": STRING.format("elevation", "", "")}, "above depth 0"),
        (BOX.format(0, 500, 0, 500, -2400, -1700), {}, "Depth counts down"),
        (BOX.format(0, 500, 0, 500, 1.7, 2.4), {}, "in metres, not km"),
        (BOX.format(0, 501300, 0, 900, 0, 900), {}, "501 km long and 0.9 km wide"),
        (BOX.format(0, 501300, 0, 501300, 0, 900), {}, "Events would be lost"),
        (BOX.format(-1e300, 1e300, 0, 900, 0, 900), {}, "easting spans"),
        (WELL + VELOCITY, {"well": "md,inc,azi\n0,0,0\n900,0,0\n"}, "well W lies 7,252 km from the receivers"),
    ],
)
def test_parts_that_do_not_fit(tmp_path, sections, tables, message):
    with pytest.raises(InputError, match=message):
        survey_of(tmp_path, sections=sections, **tables)


def test_a_string_in_a_mountain_is_read_and_written_without_a_question(tmp_path):
    model, receivers = "depth,vp,vs\n-2300,3000,1500\n0,4000,2000\n", STRING.format("depth", "-", "-")
    survey = survey_of(tmp_path, sections='[velocity]\nfile = "v.csv"', v=model, receivers=receivers)
    odd = survey.replace(velocity=survey.velocity.replace(depth=(0, 12), vp=(5000, 4000)))
    again = read_survey(write_survey(odd, tmp_path / "again"))
    assert (again.receivers, again.velocity) == (odd.receivers, odd.velocity)


@pytest.mark.parametrize(("easting", "spacing"), [((0, 501300), 100), ((-1e12, 1e12), 1e10), ((0, 900), 1e300)])
def test_an_absurd_volume_is_refused_but_opens_where_it_was_stored(tmp_path, easting, spacing):
    survey = survey_of(tmp_path, 'picks = "picks.csv"', picks="receiver,phase,time\nA,P,1\n")
    fields = {"easting": easting, "northing": (0, 900), "depth": (0, 900), "spacing": spacing}
    with pytest.raises(ValidationError, match="check it"):
        Volume(**fields)
    stored = Survey.model_validate_json(
        survey.model_copy(update={"volume": Volume.model_construct(**fields)}).model_dump_json()
    )
    assert stored.replace(name="renamed").volume.easting == easting
    with pytest.raises(InputError, match="the volume cannot be used"):
        hypobeam.run(stored)


def test_names_that_differ_are_paired_on_request(tmp_path):
    context = Context(receivers=read(tmp_path, "receivers", RECEIVERS.replace("A", "1").replace("B", "2")))
    table = "receiver,phase,time\nPR02,P,0.5\nPR01,P,0.25\n"
    with pytest.raises(InputError, match=r'names = . "PR01" = "1", "PR02" = "2"'):
        read(tmp_path, "picks", table, context)
    (event,) = read(tmp_path, "picks", table, context, names=preview(tmp_path / "table.csv", context).pairs)
    assert event.arrivals.p_time[:2].tolist() == [0.25, 0.5]


@pytest.mark.parametrize("row", ["1000,3000,1500\n", "LAYER 1 3 0 1.5 0 2.6 0\n"])
def test_a_million_layers_are_refused_in_little_memory(tmp_path, row):
    content = ("depth,vp,vs\n" * ("," in row) + row * 10**6).encode()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="20,000 layers"):
            read(tmp_path, "velocity", content)
        assert tracemalloc.get_traced_memory()[1] < 4 * len(content)
    finally:
        tracemalloc.stop()


def test_empty_rows_of_a_workbook_cost_nothing(tmp_path):
    book, content, padded = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["depth", "vp", "vs"], [0, 3000, 1700]):
        book.active.append(row)
    for _ in range(100):
        book.create_sheet()["A1048576"].font = Font(bold=True)
    book.save(content)
    assert read(tmp_path, "velocity", content.getvalue()).vp == (3000,)
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(padded, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            rows = b"<row/>" * 2 * 10**6 * name.endswith("sheet1.xml")
            target.writestr(name, source.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    with pytest.raises(InputError, match="Delete its empty rows"):
        read(tmp_path, "velocity", padded.getvalue())


@pytest.mark.parametrize("text", ["a;=1+1", 'a;"=1+1"', "a; +1;@b", "a\n-1+1", "a\t=1", "a;'=1", "=1;' =2"])
def test_text_stays_text_where_semicolons_part_the_cells(text):
    written = to_csv(["name", "depth"], [[text, 5.0]])
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(written), delimiter=delimiter) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert unguard(list(csv.reader(io.StringIO(written)))[1][0]) == text
