"""The plots put things where their axes say, and keep users' text as text."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from hypobeam.survey.receivers import Receiver
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.wells import Well
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.plot import Plot
from hypobeam_ui.figures.receivers import coverage_timeline
from hypobeam_ui.figures.site import EAST_SECTION, Scenery, site_view, space
from hypobeam_ui.figures.stored import Packed, thinned
from hypobeam_ui.figures.velocity import velocity_profile

MARKUP = '<b a="1">&'


def test_ticks_are_round_in_the_unit_shown():
    ticks = Axis("Depth", 0, 1000, "ft").ticks(4)
    assert [text for _, text in ticks] == ["0", "1,000", "2,000", "3,000"]
    assert ticks[1][0] == pytest.approx(304.8)


def test_a_section_is_true_to_scale_with_depth_down():
    plot = space([(0, 0, 0), (100, 0, 3000)], EAST_SECTION, "m", (400, 300))
    (left, right), (top, bottom) = plot.pixels([0, 100], [1000, 1100])
    assert right - left == pytest.approx(bottom - top)
    assert bottom > top


@pytest.mark.parametrize(("down", "row"), [(True, 2), (False, 0)])
def test_an_image_is_turned_to_its_axes(down, row):
    values = np.full((2, 3), np.nan)
    values[1, 2] = 1
    plot = Plot(Axis("x", 0, 2), Axis("y", 0, 3, down=down), (300, 300))
    plot.image(values, (0, 2), (0, 3), "GnBu")
    content = base64.b64decode(re.search(r'base64,([^"]+)', plot.svg("An image"))[1])
    assert np.argwhere(np.array(Image.open(io.BytesIO(content)))[..., 3]).tolist() == [[row, 1]]


def test_names_with_markup_stay_text():
    well = Well(name=MARKUP, measured_depths=[0, 100], path=[(0, 0, 0), (0, 0, 100)])
    site = site_view(Scenery([Receiver(name=MARKUP, position=(0, 0, 50))], [well]), EAST_SECTION, "m")
    timeline = coverage_timeline([MARKUP], [[(0, 10**9)]], [(0, 10**9)], lambda time_ns: MARKUP)
    assert list(ElementTree.fromstring(site).itertext()).count(MARKUP) == 2
    assert MARKUP in ElementTree.fromstring(timeline).itertext()
    assert ElementTree.fromstring(timeline).find("{*}a").get("href") == MARKUP


def test_a_model_that_reaches_the_core_is_drawn_at_the_depths_of_the_site():
    model = LayeredModel(depth=(0, 2000, 2_891_000), vp=(3000, 4000, 13_700), vs=(1700, 2300, 7200))
    texts = set(ElementTree.fromstring(velocity_profile(model, "m", [0, 3000])).itertext())
    assert max(int(text.replace(",", "")) for text in texts if text[0].isdigit()) == 4000


def test_short_records_weeks_apart_fill_the_timeline():
    spans = [(0, 10**10), (2 * 10**15, 2 * 10**15 + 10**10)]
    figure = ElementTree.fromstring(coverage_timeline(["A"], [spans], spans, str))
    assert sum(float(area.get("width")) for area in figure.iterfind("{*}a/{*}rect")) > 1000
    assert str(spans[1][0]) in [link.get("href") for link in figure.iterfind("{*}a")]


def test_thinning_keeps_a_spike_and_packing_keeps_a_gap():
    samples = np.zeros((1, 3, 10_000))
    samples[0, 0, 7777], samples[0, 1, :5000] = -1, np.nan
    kept, factor = thinned(samples, 200)
    unpacked = Packed.of(kept).values
    assert unpacked.shape == (1, 3, 200)
    assert np.argmin(unpacked[0, 0]) / factor == pytest.approx(7777, abs=100)
    assert np.isnan(unpacked[0, 1]).tolist() == [True] * 100 + [False] * 100


def test_times_are_ticked_as_on_a_clock():
    axis = Axis.of_times(86_400 + 3500, 86_400 + 15_000)
    assert axis.title == "Time on 1970-01-02 (UTC)"
    assert axis.ticks(4) == [(86_400 + 3600 * hour, f"0{hour}:00") for hour in (1, 2, 3, 4)]


def test_a_crowd_of_dots_is_one_picture_with_the_last_on_top():
    plot, count = Plot(Axis("x", 0, 1), Axis("y", 0, 1), (300, 300)), 2000
    colours = np.array([(255, 0, 0)] * (count - 1) + [(0, 0, 255)], np.uint8)
    plot.dots(np.full(count, 0.25), np.full(count, 0.75), colours, np.linspace(4, 2, count), np.zeros(count, bool))
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', plot.svg("Dots"))[1]))))
    assert np.argwhere(pixels[..., 3]).mean(axis=0) / pixels.shape[:2] == pytest.approx([0.25, 0.25], abs=0.005)
    assert (pixels[..., 2] > 0).sum() / (pixels[..., 3] > 0).sum() == pytest.approx(0.25, abs=0.03)
