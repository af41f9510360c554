from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.survey.file import read_survey, write_survey
from hypobeam.survey.clock import format_time
from tests.engine.io.reading import RECEIVERS, VELOCITY, read, survey_of

DENVER = "America/Denver"


def shots(tmp_path, header, *rows, title="", zone=None, **options):
    table = f"{title}name;x;y;depth;{header}\n" + "".join(f"S;0;0;100;{row}\n" for row in rows)
    return [
        format_time(shot.time_ns)[:22] for shot in read(tmp_path, "shots", table, Context(time_zone=zone), **options)
    ]


@pytest.mark.parametrize(
    ("header", "cells", "more"),
    [
        *(
            (f"Time {each}", "2024-07-15 04:00:00.25", {})
            for each in ("(MDT)", "UTC-6", "[GMT-06:00]", "(Mountain Time)")
        ),
        ("time_America/Denver", "2024-07-15 04:00:00.25", {}),
        ("time", "2024-07-15 04:00:00.25", {"zone": DENVER}),
        ("Local time", "2024-07-15 04:00:00.25", {"zone": DENVER}),
        ("time", "2024-07-15 04:00:00.25", {"zone": "Asia/Tokyo", "time_zone": DENVER}),
        ("Time (UTC)", "2024-07-15 10:00:00.25", {"zone": DENVER, "time_zone": DENVER}),
        ("Time (CST)", "2024-07-15 18:00:00.25", {"zone": "Asia/Shanghai"}),
        ("Time (MST)", "2024-07-15 04:00:00.25", {"time_zone": DENVER}),
        ("Time (GPS)", "2024-07-15 10:00:18.25", {}),
        ("time", "2024-07-15 04:00:00.25", {"title": "Time zone: UTC-6\n"}),
        ("time", "2024-07-15 12:00:00.25", {"title": "# All times are CEST\n"}),
        ("time", "2024-07-15 10:00:00.25", {"title": "Exported 2024-08-01 09:00 MDT\n"}),
        ("time", "2024-07-15 04:00:00.25 MDT", {"zone": "Asia/Tokyo"}),
        ("time", "2024-07-15 15:30:00.25 UTC+5:30", {}),
        ("time;Time zone", "2024-07-15 04:00:00.25;MDT", {}),
        ("time;Zone", "2024-07-15 04:00:00.25;MDT", {}),
        ("time", "2024-07-15 04:00:00.25", {"title": "Shot log (UTC-6)\n"}),
        ("time", "2024-07-15 10:00:00.25", {"title": "Shot times from the GPS clock of a local crew, site B\n"}),
        ("time", "2024-07-15 10:00:00.25", {"title": "Times are UTC (local time is UTC-6)\n"}),
        ("Date;Time [s]", "2024-07-15;36000.25", {}),
        ("UTC offset;time", "-6;2024-07-15 04:00:00.25", {}),
        ("Time (local);Time (UTC)", "2024-07-15 04:00:00.25;2024-07-15 10:00:00.25", {}),
        ("UTC;Time", "2024-07-15 10:00:00.25;2024-07-15 04:00:00.25", {}),
        ("Date (MDT);Time", "2024-07-15;04:00:00.25", {}),
        ("time", "1721037600.25", {"zone": DENVER}),
        ("time [days]", "45488.16666956019", {"zone": DENVER}),
        ("Year;Month;Day;Hour;Minute;Second;Millisecond", "2024;7;15;4;0;0;250", {"zone": DENVER}),
        ("Year;Jday;Hour;Min;Sec;usec", "2024;197;10;0;0;250000", {}),
        ("Date;Time;Sec", "2024-07-15;10:00;0.25", {}),
        ("Date;Time;AM/PM", "2024-07-15;10:00:00.25;PM", {"zone": "UTC+12"}),
        ("Time (yy/mm/dd)", "24/07/15 10:00:00.25", {}),
        ("time", "15:07:24:10:00:00.25", {"title": "#Time Format : DD:MM:YY:HH:MM:SS\n"}),
        *(("time", each, {}) for each in ("2024-197T10:00:00.25", "2024:197:10:00:00.25", "20240715100000.25")),
        *(("time", each, {}) for each in ("2024-07-15 10:00:00:250", "10:00:00.25 15/07/2024", "15/07/24 10:00:00.25")),
        *(("time", each, {}) for each in ("Mon Jul 15 10:00:00.25 2024", "15. Juli 2024 10:00:00,25")),
    ],
)
def test_one_instant_written_in_many_ways(tmp_path, header, cells, more):
    assert shots(tmp_path, header, cells, **more) == ["2024-07-15T10:00:00.25"]


@pytest.mark.parametrize(
    ("header", "cells", "more", "question"),
    [
        *((f"Time ({each})", "2024-07-15 04:00", {}, "State the zone") for each in ("local", "CST", "IST", "PKT")),
        ("time", "2024-07-15 04:00", {"title": "All times are local\n"}, "State the zone"),
        ("Time (MST)", "2024-07-15 04:00", {"zone": DENVER}, "on that day the clocks of America/Denver were not"),
        ("time", "2024-03-10 02:30", {"zone": DENVER}, "skipped this time"),
        ("time", "2024-11-03 01:30", {"zone": DENVER}, "came twice"),
        ("time", "2024-11-03 01:30", {"time_zone": "Denver"}, "names no single time zone"),
        ("time", "24/03/05 10:00", {}, "the day or the year first"),
        ("Date;Time", "2024-07-15;100005", {}, "run together"),
        ("Date;Time (local);Time (UTC)", "2024-07-15;20:00;02:00", {}, "share one date"),
        ("time", "60374.4167", {}, "modified Julian day"),
    ],
)
def test_questions(tmp_path, header, cells, more, question):
    with pytest.raises(InputError, match=question):
        shots(tmp_path, header, cells, **more)


def test_the_repeated_hour(tmp_path):
    for hour, right in (("first", "07:30"), ("second", "08:30")):
        assert shots(tmp_path, "time", "2024-11-03 01:30", zone=DENVER, repeated_hour=hour)[0][11:16] == right
    log = [datetime(2024, 11, 3, 6, tzinfo=UTC) + timedelta(minutes=20 * step) for step in range(12)]
    rows = (f"{moment.astimezone(ZoneInfo(DENVER)):%Y-%m-%d %H:%M}" for moment in log)
    assert shots(tmp_path, "time", *rows, zone=DENVER) == [f"{moment:%Y-%m-%dT%H:%M}:00.00" for moment in log]


def test_a_surveys_zone_is_kept_and_applied_once(tmp_path):
    survey = survey_of(
        tmp_path,
        f'time_zone = "{DENVER}"\nstages = "stages.csv"',
        f"{VELOCITY}[processing]\nstart = 2024-01-15T03:00:00\nend = 2024-01-15T11:00:00Z",
        stages="Stage,Date,Start,End\n1,2024-01-15,03:00,04:00\n",
    )
    for each in (survey, read_survey(write_survey(survey, tmp_path / "again"))):
        times = (each.stages[0].start_ns, each.processing.start_ns, each.stages[0].end_ns, each.processing.end_ns)
        assert (each.time_zone, [format_time(time)[11:16] for time in times]) == (DENVER, ["10:00"] * 2 + ["11:00"] * 2)


@pytest.mark.parametrize(
    "table",
    [
        "receiver,phase,time\nA,S,2024-03-05T10:00:00.5\nA,P,2024-03-05T10:00:00.25\nB,P,0\nC,P,1970-01-01T00:00:00\n",
        "sigma,time,phase,receiver\n0.002,2024-03-05T10:00:00.25,P,A\n,2024-03-05T10:00:00.5,S,A\n",
        "receiver,p_time,s_time\nA,45356.25,45356.5\nB,-1,-999\n",
        "receiver,Time,Arrival time,phase\nA,7,0.25,P\nA,7,0.5,S\nB,7,-12345,S\n",
    ],
)
def test_picks_and_their_nulls(tmp_path, table):
    (event,) = read(tmp_path, "picks", table, Context(receivers=read(tmp_path, "receivers", RECEIVERS)))
    np.testing.assert_array_equal(
        [event.arrivals.p_time, event.arrivals.s_time], [[0.25, np.nan, np.nan], [0.5, np.nan, np.nan]]
    )


def test_picks_in_milliseconds_are_asked_about(tmp_path):
    context = Context(receivers=read(tmp_path, "receivers", RECEIVERS))
    with pytest.raises(InputError, match="a wave would take 38 s to cross an array 221 m wide"):
        read(tmp_path, "picks", "receiver,phase,time\nA,P,312\nB,P,325\nC,P,350\n", context)
