"""What a PDF and a plot make of a frame without a name, of feet, and of scripts beyond Latin."""

import re
from dataclasses import replace

import matplotlib
import pytest
from matplotlib import pyplot

from hypobeam.survey.frame import Frame, centred_crs
from hypobeam_ui.report.compose import compose
from hypobeam_ui.report.layout import Layout
from tests.frontend.report.test_compose import fracture, material, pdf_text
from tests.frontend.viewer.scenes import SURVEY


def test_a_pdf_words_its_frame_and_warnings_and_has_the_letters_of_every_name(tmp_path):
    name = "阳泉井 坑井あ 시추공"
    survey = SURVEY.replace(wells=tuple(well.replace(name=name) for well in SURVEY.wells))
    made = material(fracture(20), survey, unit="ft")
    catalog = made.catalog.replace(frame=Frame(crs=centred_crs(-78.145, -83.9)), warnings=("A tool is 30.5 m off.",))
    compose(replace(made, catalog=catalog, layout=Layout(sections=("receivers", "method"))), tmp_path)
    text = pdf_text(tmp_path)
    assert "Transverse Mercator on WGS 84, centred on 78.145° S, 83.900° W, in international feet" in text
    assert "100.1 ft off" in text
    assert "+proj" not in text and "30.5 m" not in text
    assert any(name in path.read_text() for path in tmp_path.glob("*.svg"))
    assert name.replace(" ", "") in text.replace(" ", "")
    assert re.search(rb"/BaseFont ?/\w+\+NotoSansCJK", (tmp_path / "report.pdf").read_bytes())


@pytest.mark.filterwarnings("error:Glyph")
def test_a_plot_in_python_has_them_too(tmp_path):
    matplotlib.use("agg")
    figure = material(fracture(20)).catalog.replace(name="阳泉 시추공").plot()
    figure.savefig(tmp_path / "plot.png", dpi=30)
    pyplot.close(figure)
    assert "阳泉" in figure.get_suptitle()
