"""What no database or kernel could take is refused at the door."""

import pytest

from hypobeam_web.api.root import api as described


def test_every_list_refuses_a_huge_limit_or_offset(stored_project, api):
    for operations in described.get_openapi_schema()["paths"].values():
        paging = [
            each for each in operations.get("get", {}).get("parameters", ()) if each["name"] in ("limit", "offset")
        ]
        assert all(each["schema"]["maximum"] < 2**31 for each in paging)
    events = f"runs/{stored_project.runs.get().pk}/events"
    assert {api.call("GET", f"{events}?{name}={10**20}").status_code for name in ("limit", "offset")} == {422}
    assert api.call("GET", f"{events}?limit={2**31 - 1}&offset={2**31 - 1}").json() == {"items": [], "count": 3}


@pytest.mark.parametrize("options", [{"name": "a\0b"}, {"a\0": 1}, {"columns": ["\ud800"]}, {"depth": float("nan")}])
def test_options_that_cannot_be_stored_are_refused(stored_project, api, options):
    project, file = stored_project.pk, stored_project.files.get().pk
    calls = [
        ("POST", f"files/{file}/import", {"options": options}),
        ("POST", f"projects/{project}/runs", {"processing": options}),
        ("PUT", f"projects/{project}/site/mapping", {"mapping": options}),
        ("PUT", f"projects/{project}/tables/shots", {"columns": [], "rows": [], "options": options}),
    ]
    assert [api.call(*call).status_code for call in calls] == [422] * len(calls)


def test_a_backslash_before_u0000_is_only_text(stored_project, api):
    body = {"options": {"name": "C:\\u0000"}}
    assert api.call("POST", f"files/{stored_project.files.get().pk}/import", body).status_code == 200


@pytest.mark.parametrize(
    "change",
    [
        {"depth": [2500, 0]},
        {"spacing": 0.01},
        {"easting": [-1e300, 1e300], "spacing": 1e300},
        {"spacing": 1e200},
        {"easting": [0, 501300], "spacing": 100},
    ],
)
def test_a_search_volume_that_cannot_be_searched_is_refused(stored_project, api, change):
    body = {"volume": stored_project.runs.get().survey().volume.model_dump() | change}
    assert api.call("PUT", f"projects/{stored_project.pk}/site/volume", body).status_code == 422
    assert api.call("POST", f"projects/{stored_project.pk}/runs", body).status_code == 422
    assert stored_project.runs.count() == 1
