"""One colour and one explanation for one thing."""

import re
from importlib.resources import files

from django.template import Context, Template

from hypobeam.analysis import quality
from hypobeam.notebook import plots
from hypobeam_ui.figures import looks
from hypobeam_ui.terms import FLAGS


def test_scripts_and_figures_have_the_same_colours():
    css = dict(re.findall(r"--([\w-]+): (.+?);", (files("hypobeam_ui") / "static/hypobeam/looks.css").read_text()))
    names = {"east": "e", "north": "n", "up": "z", "suspect": "warning"}
    assert {"p", "s", "shot", "channel-1", "channel-2", "channel-z"} <= set(css)
    for name, value in css.items():
        if name.startswith("channel-"):
            assert names[value[6:-1]] == looks.channel(name.removeprefix("channel-"))
        else:
            assert value == looks.colour(names.get(name, name))


def test_plots_in_python_have_them_too():
    words = {"P": "p", "S": "s", "E or 1": "e", "N or 2": "n", "Z": "z"}
    assert {name: looks.colour(look) for name, look in words.items()} == plots._COLOURS
    assert looks.colour("receiver") == plots._RECEIVER


def test_every_flag_is_explained():
    assert set(FLAGS) == set(quality._CAUTIONS)


def test_known_flags_explain_themselves_and_others_stay_text():
    html = Template("{% load terms %}{{ names|flags }}").render(Context({"names": "ring <b>"}))
    assert html == '<span tabindex="0" data-term="flag-ring">ring</span> &lt;b&gt;'
