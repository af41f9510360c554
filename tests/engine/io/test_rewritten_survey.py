"""A known survey, written in random mixtures of the forms that crews use, comes back as it was or with a question."""

import os
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyproj

from hypobeam.errors import InputError
from hypobeam.io.survey.file import read_survey
from hypobeam.survey.clock import from_datetime
from tests.engine.io.test_tables import workbook

DATUM, FOOT, HEAD, ZONE = 900, 0.3048, np.array([680000.0, 6020000.0, 0.0]), "America/Edmonton"
RECEIVERS = HEAD + [(x, y, depth) for x, y in ((300, 40), (-100, 300)) for depth in (1703, 1811, 1919)]
SHOTS = HEAD + np.array([(60, 40, 2123), (-80, 15, 2161)])
FIRED = [datetime(2024, 7, day, 10, 0, 5, 250_000, UTC) for day in (5, 6)]
TOPS, VP, VS = np.array([(0, 620, 1530, 2340), (2500, 3500, 4200, 5000), (1400, 2000, 2400, 2900)], float)
# A straight hole, 30° from the vertical and 50° from grid north.
MD = np.array([0, 1500, 3000, 11_000 * FOOT])
PATH = HEAD + MD[:, None] * (0.5 * np.sin(np.radians(50)), 0.5 * np.cos(np.radians(50)), np.sqrt(0.75))
PICKED = [FIRED[0] + timedelta(seconds=60, milliseconds=37 * row) for row in range(len(RECEIVERS))]


class Sheet:
    def __init__(self, draw):
        self.draw, self.columns, self.remarks = draw, [], []

    def add(self, header, values, *beside):
        """Columns that are added together stay side by side."""
        self.columns.append([(header, list(values)), *beside])

    def length(self, name, metres, qualifier=""):
        unit, size = self.draw.choice([("", 1), ("m", 1), ("ft", FOOT), ("km", 1000)])
        form = self.draw.choice(["{} ({})", "{} [{}]", "{}_{}", "{} {}", "column"])
        if form == "column" and unit and not qualifier:
            return self.add(name, metres / size, (f"{name} unit", [unit] * len(metres)))
        words = f"{unit} {qualifier}".strip()
        return self.add(form.replace("column", "{} ({})").format(name, words) if words else name, metres / size)

    def plan(self, places):
        if self.draw.random() < 0.5:
            for name, values in zip(self.draw.choice([("X", "Y"), ("Easting", "Northing")]), places.T, strict=False):
                self.length(name, values)
            return
        code, datum = self.draw.choice([(4326, ""), (4326, " WGS84"), (4230, " ED50")])
        latitude, longitude = pyproj.Transformer.from_crs(32611, code).transform(*places[:, :2].T)
        self.add(f"Lat{datum}", latitude)
        match self.draw.randrange(3):
            case 0:
                self.add(f"Longitude{datum}", longitude)
            case 1:
                self.add(f"Lon (deg W{datum})", -longitude)
            case 2:
                self.add(f"Long{datum}", -longitude, ("E/W", "W" * len(places)))

    def vertical(self, depths, name="Depth", *, may_be_buried=False):
        match self.draw.randrange(8 + may_be_buried):
            case 0 | 1:
                self.length(self.draw.choice([name, "TVD"]), depths)
            case 2:
                self.length(name, depths - DATUM, self.draw.choice(["MSL", "below sea level", "TVDSS"]))
            case 3:
                self.length(self.draw.choice([name, "Z"]), DATUM - depths, self.draw.choice(["asl", "a.m.s.l."]))
            case 4:
                self.length("Elevation", DATUM - depths)
            case 5:
                self.length(name, depths - DATUM)
                self.remarks.append("Depths are below mean sea level")
            case 6:
                self.length("TVDSS", depths - DATUM)
            case 7:
                misleading = [("Z", DATUM - depths), ("TVDSS", DATUM - depths), (name, -depths), (name, depths / 1000)]
                self.add(*self.draw.choice(misleading))
            case 8:
                self.length("Elevation", np.full(len(depths), 925.0))
                self.length("Sensor depth", depths + 25)

    def times(self, moments, survey_zone):
        zone, label = self.draw.choice([(UTC, "UTC"), *((ZoneInfo(ZONE), name) for name in ("MDT", "UTC-6", "local"))])
        moments, header = [moment.astimezone(zone) for moment in moments], "Time"
        place = self.draw.choice(["header", "title", "column", "nowhere"])
        if place == "title":
            self.remarks.append(f"Time zone: {label}")
        elif place == "column":
            self.add("Time zone", [label] * len(moments))
        elif place == "header" or (zone is UTC) == bool(survey_zone):
            header = f"Time ({label})"
        date = self.draw.choice(
            ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%Y", "%Y-%j"] * 4 + ["%m/%d/%Y", "%y/%m/%d"]
        )
        parts = self.draw.choice(
            [
                {header: f"{date} %H:%M:%S.%f"},
                {"Date": date, header: "%I:%M:%S.%f %p"},
                {header: f"{date} %H:%M:%S", "usec": "%f"},
            ]
        )
        for name, form in parts.items():
            self.add(name, [f"{moment:{form}}" for moment in moments])

    def save(self, folder, name):
        draw = self.draw
        self.add("Comment", ["as built"] * len(self.columns[0][0][1]))
        draw.shuffle(self.columns)
        case = draw.choice([str, str, str.upper])
        columns = ([case(header), *values] for group in self.columns for header, values in group)
        rows = [
            [cell if isinstance(cell, str) else round(float(cell), 9) for cell in row]
            for row in zip(*columns, strict=True)
        ]
        remarks = [[remark] for remark in self.remarks]
        rows = draw.choice([[["Pad 7"], *remarks, [], *rows], [*rows, [], *remarks]])
        if draw.random() < 0.1:
            (folder / name).write_bytes(workbook(Sheet=rows))
            return
        separator, mark = draw.choice([",.", ";,", "\t."])
        lines = (
            separator.join(cell if isinstance(cell, str) else f"{cell:.9f}".replace(".", mark) for cell in row)
            for row in rows
        )
        (folder / name).write_bytes(draw.choice(["\n", "\r\n"]).join(lines).encode(draw.choice(["utf-8", "utf-16"])))


def write(folder, draw):
    zone = draw.choice([None, ZONE])
    receivers, shots, model, well, picks = sheets = [Sheet(draw) for _ in range(5)]
    receivers.add(draw.choice(["Name", "Station"]), [f"R{row + 1:02}" for row in range(len(RECEIVERS))])
    shots.add("Shot", ["P1", "P2"])
    for sheet, places in ((receivers, RECEIVERS), (shots, SHOTS)):
        sheet.plan(places)
        sheet.vertical(places[:, 2], may_be_buried=True)
    shots.times(FIRED, zone)
    order = slice(None, None, draw.choice([1, -1]))
    model.vertical(TOPS[order], "Top")
    unit, size = draw.choice([("", 1), (" (m/s)", 1), (" [km/s]", 1000), ("_ft/s", FOOT)])
    model.add(f"Vp{unit}", VP[order] / size)
    model.add(f"Vs{unit}", VS[order] / size)
    well.length(draw.choice(["MD", "Measured Depth"]), MD)
    if draw.random() < 0.5:
        true_north = -pyproj.Proj(32611).get_factors(*pyproj.Proj(32611)(*HEAD[:2], inverse=True)).meridian_convergence
        header, remarks, turn = draw.choice(
            [("Azi", [], 0), ("Azi (true)", [], 1), ("Azi", ["North reference: True"], 1)]
        )
        well.add("Inc", [30] * len(MD))
        well.add(header, [50 - turn * true_north] * len(MD))
        well.remarks += remarks
    else:
        for name, values in zip(("East", "North"), (PATH - draw.choice([0, 1]) * HEAD).T, strict=False):
            well.length(name, values)
        well.length("TVD", PATH[:, 2])
    spelling = draw.choice(["R{:02}", "r{}", "XX.R{:02}..DP", "XX_R{:02}_--"])
    picks.add("Station", [spelling.format(row + 1) for row in range(len(PICKED))])
    picks.add("Phase", "P" * len(PICKED))
    picks.times(PICKED, zone)
    for sheet, name in zip(sheets, ("receivers", "shots", "model", "well", "picks"), strict=True):
        sheet.save(folder, name)
    (folder / "survey.toml").write_text(
        f'crs = 32611\ndatum_elevation = {DATUM}\nreceivers = "receivers"\nshots = "shots"\npicks = "picks"\n'
        + (f'time_zone = "{zone}"\n' if zone else "")
        + f'[[wells]]\nname = "W"\nsurvey = "well"\nhead = {HEAD.tolist()}\n[velocity]\nfile = "model"\n'
    )


def test_it_comes_back_or_is_asked_about(tmp_path):
    seeds, asked = range(int(os.environ.get("HYPOBEAM_EXAMPLES", "12")) * 3), []
    for seed in seeds:
        write(tmp_path, random.Random(seed))
        try:
            survey = read_survey(tmp_path)
        except InputError as error:
            asked.append(str(error))
            continue
        model, (event,) = survey.velocity, survey.picks
        picked = [(from_datetime(moment) - event.arrivals.reference_ns) / 1e9 for moment in PICKED]
        for found, right, tolerance in (
            (survey.positions, RECEIVERS, 0.01),
            ([shot.position for shot in survey.shots], SHOTS, 0.01),
            ([model.depth, model.vp, model.vs], [TOPS, VP, VS], 0.01),
            (survey.wells[0].path, PATH, 0.01),
            (event.arrivals.p_time, picked, 1e-6),
            ([shot.time_ns - from_datetime(moment) for shot, moment in zip(survey.shots, FIRED, strict=True)], 0, 0),
        ):
            np.testing.assert_allclose(found, right, rtol=0, atol=tolerance, err_msg=f"seed {seed}")
    assert [question for question in asked if ", as in " not in question] == []
    # Refusing everything would pass too.
    assert len(asked) < 0.6 * len(seeds)
