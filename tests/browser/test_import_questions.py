"""Files that leave things open, answered on their pages."""

import numpy as np
import obspy
from playwright.sync_api import expect

from tests.browser.test_workspace import follow, press, settle

LEVELS = range(1, 25)


def test_questions_and_names_are_settled_without_editing_a_file(page, account, tmp_path):
    header = {"channel": "GPZ", "sampling_rate": 100}
    traces = [obspy.Trace(np.ones(200, "f4"), header | {"station": f"PR{level:02}"}) for level in LEVELS]
    obspy.Stream(traces).write(tmp_path / "data.mseed", "MSEED")
    tables = {
        "tools.csv": "Level,X,Y,TVD (m MSL),Serial\n"
        + "".join(f"{n},0,0,{1500 + 30 * n},{7000 + n}\n" for n in LEVELS),
        "shots.csv": "Shot,X,Y,Z,Time (local),Crew\nP1,10,20,2300,01/02/2024 10:00,red\n",
        "picks.csv": "Station,Phase,Time\n" + "".join(f"G-{n},P,0.{300 + n}\n" for n in LEVELS),
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    project = account.new_project()
    for name in (*tables, "data.mseed"):
        account.imported(account.upload(project, tmp_path / name))

    page.goto(f"/projects/{project}/files/")
    follow(page, "shots.csv")
    expect(page.locator(".questions li")).to_have_count(3)
    page.get_by_label("Meaning of column 4").select_option("depth")
    expect(page.locator(".questions li")).to_have_count(2)
    page.get_by_label("Date order").select_option("dmy")
    expect(page.locator(".questions")).to_have_count(0)
    page.get_by_label("Time zone").fill("America/Denver")
    page.get_by_label("Time zone").blur()
    expect(page.locator(".notice.success")).to_contain_text("Shots: 1")
    expect(page.locator("th small")).to_have_text(["America/Denver", "left out"])

    page.goto(f"/projects/{project}/files/")
    follow(page, "picks.csv")
    expect(page.get_by_label("The receiver that G-24 is")).to_have_value("24")
    page.get_by_label("Use these pairs").check()
    expect(page.locator(".notice.success")).to_contain_text("24 P and 0 S times")

    page.goto(f"/projects/{project}/recordings/")
    follow(page, "Pair the names")
    expect(page.get_by_label("The receiver that PR07 is")).to_have_value("7")
    settle(page)
    press(page, "Use these pairs")
    expect(page.locator(".stats")).to_contain_text("24 of 24")
