import pytest

from hypobeam.io.options import Context
from hypobeam.io.preview import preview
from hypobeam.io.recognise import recognise
from tests.engine.io.writers import make_stream, write_segy


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("receivers", "Station X Y TVD\nA 1 2 3\n"),
        ("receivers", "name,well,md\nA,W,100\n"),
        ("receivers", "GTSRCE A XYZ 1 2 3 0\n"),
        ("well", "MD;INC;AZI\n0;0;0\n"),
        ("well", "md,easting,northing,depth\n0,0,0,0\n"),
        ("shots", "name,easting,northing,depth,time\nS,1,2,3,2024-03-05T10:00:00Z\n"),
        ("stages", "stage,top md,bottom md\n1,100,110\n"),
        ("stages", "name,well,easting,northing,depth,start,end\n1,W,1,2,3,,\n"),
        ("velocity", "Layers\ndepth,vp,vs\n0,3000,1500\n"),
        ("velocity", "~Version\nVERS. 2.0 :\n"),
        ("picks", "event_id,receiver,phase,time\n1,A,P,0.5\n"),
        ("picks", "receiver,phase,time\nA,S,2024-03-05T10:00:00Z\n"),
        ("catalog", "origin_time,easting,northing,depth\n2024-03-05T10:00:00Z,1,2,3\n"),
        ("survey", 'name = "a"\nreceivers = "r.csv"\n'),
        ("table", "1107 5B -117.2548 54.3107\n1108 5B -117.2415 54.3103\n"),
        ("unknown", "The receivers' easting and northing follow, with the name of each, in 2 days.\nRegards\n"),
    ],
)
def test_kinds_are_recognised_by_content(tmp_path, kind, content):
    (tmp_path / "file.bin").write_text(content, encoding="utf-16")
    assert recognise(tmp_path / "file.bin") == kind


def test_a_preview_shows_what_is_open_and_then_what_was_understood(tmp_path):
    path, context = tmp_path / "a.txt", Context()
    path.write_text("Station,Lat,Lon,Z [ft],Note\nA,54,-117,100,ok\n")
    first = preview(path, context)
    assert (first.kind, first.rows) == ("receivers", (("A", "54", "-117", "100", "ok"),))
    assert "could count up or down" in first.problem
    assert "ft" in first.meanings["elevation"]
    second = preview(path, context, options={"columns": {"elevation": 4}})
    assert second.problem is None
    assert [(column.meaning, column.unit) for column in second.columns[3:]] == [("elevation", "ft"), (None, None)]
    assert "depth -30.5 to -30.5 m" in second.summary
    assert (context.frame.crs, context.notes) == (None, [])
    assert "north: Input should be 'grid' or 'true'" in preview(path, context, options={"north": "up"}).problem


def test_a_preview_of_traces_without_names_offers_their_header_fields(tmp_path):
    write_segy(make_stream(), tmp_path / "a", headers=lambda number: {13: number + 1})
    shown = preview(tmp_path / "a", Context())
    assert shown.summary == "9 traces without names at 1000 Hz, 1 s from 2024-03-05T10:00:00.000000Z"
    assert (shown.format, shown.fields["trace_number"]) == ("SEG-Y", "1")
    assert "trace_order" in shown.settings
