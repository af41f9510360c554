"""Pump data, formation tops, operators' perforation tables and vendors' catalogues."""

import csv

import numpy as np
import pytest

from hypobeam.cli.check import check
from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.preview import read_file
from hypobeam.io.recognise import recognise
from hypobeam.io.stage_marks import marks_of
from hypobeam.io.survey.file import read_survey, write_survey
from hypobeam.survey import pumping
from hypobeam.survey.clock import SECOND, format_time
from hypobeam.survey.wells import Stage, Well

START = 1_700_000_000 * SECOND
BARREL = 0.158987294928
WELLS = tuple(
    Well(name=name, measured_depths=[0, 3000], path=[[x, 0, 0], [x, 0, 3000]]) for name, x in (("1H", 0), ("2H", 99))
)


def read(tmp_path, kind, text, name="table.csv", **options):
    (path := tmp_path / name).write_text(text)
    assert recognise(path) == kind
    return read_file(path, kind, Context(wells=WELLS), options)


def pump_table(minutes, header="Time,Treating Pressure (psi),Slurry Rate (bpm),Prop Conc (ppa)"):
    """A pressure test, priming, and from minute 20 to 80 a stage, which comes again every three hours."""

    def row(minute):
        at = minute % 180
        values = (9000, 0, 0) if at < 5 else (50, 12, 0) if at < 10 else (8000, 60, 2) if 20 <= at <= 80 else (0, 0, 0)
        return ",".join(map(str, (format_time(START + 60 * SECOND * minute), *values)))

    return "\n".join([header, *map(row, minutes)])


def test_pump_data_come_in_si_and_time_their_stage(tmp_path):
    logs = read(tmp_path, "treatment", pump_table(range(100)), "Pad_Stg03.csv")
    (stage,), (log,) = pumping.match([Stage(name="Stage 3")], logs)
    assert (stage.start_ns, stage.end_ns) == (START + 1200 * SECOND, START + 4800 * SECOND)
    assert (log.pressure[30], log.slurry_rate[30]) == pytest.approx((55.158e6, BARREL), rel=1e-5)
    assert log.proppant_concentration[30] == pytest.approx(239.653, rel=1e-5)
    totals = pumping.totals(log)
    assert totals.clean_volume == pytest.approx(61 * 60 * BARREL / (1 + 239.653 / 2650), rel=1e-4)
    assert totals.proppant == pytest.approx(totals.clean_volume * 239.653, rel=1e-4)


def test_times_follow_later_files_and_neither_gaps_nor_repeats_add_volume(tmp_path):
    parts = [
        read(tmp_path, "treatment", pump_table(each), stage="1")[0]
        for each in (range(41), range(30, 41), range(60, 99))
    ]
    early, _ = pumping.match([], parts[:1])
    (stage,), (log,) = pumping.match(early, parts)
    assert (early[0].end_ns, stage.end_ns) == (START + 2400 * SECOND, START + 4800 * SECOND)
    assert pumping.cumulative(log, pumping.rate_of(log) * pumping.while_pumping(log))[-1] == pytest.approx(
        41 * 60 * BARREL
    )
    assert pumping.totals(log).unrecorded == 1200
    stated = Stage(name="1", start_ns=5, end_ns=6)
    assert pumping.match([stated], parts)[0] == (stated,)


def test_unlabelled_data_go_to_the_stages_in_order_only_if_their_numbers_agree(tmp_path):
    logs = read(tmp_path, "treatment", pump_table(range(360)))
    stages, shared = pumping.match([Stage(name="10"), Stage(name="9")], logs)
    assert [(stage.start_ns - START) / 60e9 for stage in stages] == [200, 20]
    assert [log.stage for log in shared] == ["10", "9", ""]
    stages, shared = pumping.match([Stage(name=name) for name in "123"], logs)
    assert ([stage.start_ns for stage in stages], [log.stage for log in shared]) == ([None] * 3, [""])


def test_pump_data_without_units_are_asked_about(tmp_path):
    with pytest.raises(InputError, match=r"(?s)pressure 9000 is unlikely to be in SI.*slurry_rate 60"):
        read(tmp_path, "treatment", pump_table(range(60), "time,pressure,rate,proppant"))


def test_check_writes_the_pump_data_and_a_survey_reads_back(tmp_path):
    (tmp_path / "pump").mkdir()
    for name, minutes in (("stage 1", range(99)), ("stage 2", range(180, 270))):
        (tmp_path / "pump" / f"{name}.csv").write_text(pump_table(minutes))
    (tmp_path / "r.csv").write_text("name,easting,northing,depth\nA,0,0,100\nB,0,0,200")
    (tmp_path / "tops.csv").write_text("name,depth\nCap,150\nPay,250")
    (tmp_path / "survey.toml").write_text(
        'receivers = "r.csv"\ntreatment = "pump/*.csv"\nformations = { file = "tops.csv", target = "pay" }\n'
        "[velocity]\nvp = 4000\nvs = 2000"
    )
    check(tmp_path, tmp_path / "out")
    header, *rows = csv.reader((tmp_path / "out" / "treatment.csv").read_text().splitlines())
    assert header == ["stage", "time", "pressure", "slurry_rate", "clean_rate", "proppant_concentration"]
    assert (len(rows), rows[-1][0], float(rows[30][3]), rows[30][4]) == (189, "2", pytest.approx(BARREL), "")
    survey = read_survey(tmp_path)
    again = read_survey(write_survey(survey, tmp_path / "again"))
    assert (again.treatment, again.formations) == (survey.treatment, survey.formations)
    assert [top.target for top in survey.formations] == [False, True]


def test_tops_are_placed_along_their_well(tmp_path):
    tops = read(tmp_path, "formations", "Formation,Well,MD (ft),Target\nCap,1H,1000,\nPay,2H,2000,yes")
    assert [(top.name, top.well, top.target) for top in tops] == [("Cap", "1H", False), ("Pay", "2H", True)]
    assert [top.depth for top in tops] == pytest.approx([304.8, 609.6])
    with pytest.raises(InputError, match="no formation 'Shale'"):
        read(tmp_path, "formations", "Formation,TVD\nCap,1000", target="Shale")


def test_a_perforation_table_as_an_operator_writes_it(tmp_path):
    text = "Pad 2H perforations,,\nStage No,Plug (ft),Gun (mid perf) depth\n2,1200,1000\n,,1100\n1,1500,1300\n,,1400"
    with pytest.raises(InputError, match="other columns are in feet"):
        read(tmp_path, "stages", text)
    stages = read(tmp_path, "stages", text, units={"length": "ft"})
    assert [(stage.name, stage.well) for stage in stages] == [("2", "2H"), ("1", "2H")]
    assert np.array(stages[1].perforations) == pytest.approx(np.array([[99, 0, 396.24], [99, 0, 426.72]]))


def test_a_vendors_ellipsoid_stage_and_shots(tmp_path):
    names = (
        "JobTime QC_LOC_T0 QC_LOC_X QC_LOC_Y QC_LOC_Z QC_EIGVAL_MAX QC_EIGVAL_MID QC_EIGVAL_MIN QC_EIGVEC_MAX_E "
        "QC_EIGVEC_MAX_N QC_EIGVEC_MAX_U QC_EIGVEC_MID_E QC_EIGVEC_MID_N QC_EIGVEC_MID_U SP_MAGNITUDE"
    )
    text = f"##!v3 {names}#NULL s m m m m m m{' NULL' * 7}\n14:11:23:22:13:20 0.25 1 2 -900 10 5 1 0.6 0 0.8 0 1 0 -2\n"
    (event,) = read(tmp_path, "catalog", text, "Job_S07P.rdv", columns={"elevation": 5}, date_order="dmy").events
    assert (event.status, event.time_ns, event.quantities) == ("shot", START + SECOND // 4, {"stage": "7"})
    assert (event.location.position, event.magnitude_type) == ((1, 2, 900), "Mw")
    for axis, variance in (([0.6, 0, -0.8], 100), ([0, 1, 0], 25), ([0.8, 0, 0.6], 1)):
        assert event.location.covariance @ axis == pytest.approx(variance * np.array(axis))


def test_errors_along_the_axes_have_the_positions_unit_and_the_stated_confidence(tmp_path):
    text = "time,x [ft],y [ft],depth [ft],err_x,err_y,err_z,stage,type\n2024-01-01T00:00Z,0,0,9000,20,40,60,4,frac"
    (event,) = read(tmp_path, "catalog", text, errors="2 sigma").events
    assert np.sqrt(event.location.covariance.diagonal()) == pytest.approx([3.048, 6.096, 9.144])
    assert (event.status, event.quantities) == ("located", {"stage": "4"})


@pytest.mark.parametrize(
    ("stem", "marks"),
    [
        ("Pad_Stg22a", ("22", False, "Pad")),
        ("Pad stage 3 perfs", ("3", True, "Pad")),
        ("Pad_S07F-final", ("7", False, "Pad-final")),
        ("events2024", ("", False, "events2024")),
    ],
)
def test_what_a_files_name_says(stem, marks):
    found = marks_of(stem)
    assert (found.stage, found.are_shots, found.series) == marks
