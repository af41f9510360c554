"""Walks every route, as a stranger, an outsider and a viewer.

A new route is covered as soon as it exists. It passes if it refuses them all; whatever it should allow is listed here.
"""

import re
from dataclasses import dataclass
from functools import cache

import pytest
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import get_resolver
from django.utils import timezone

from hypobeam_web.accounts.models import ApiToken, digest
from hypobeam_web.api.root import api
from hypobeam_web.jobs import queue
from hypobeam_web.projects import uploads
from hypobeam_web.reports import sharing

PUBLIC = {
    *("accounts:login", "accounts:logout", "accounts:ask-for-reset", "accounts:reset"),
    *("api:openapi-json", "api:openapi-view", "healthz", "favicon", "manual", "terms"),
}
BY_SECRET = ("reports:shared", "monitoring:shared", "teams:join")
"""Whoever knows the address may use these, and what lies beneath them."""
PERSONAL = {
    *(
        "projects:list",
        "projects:new",
        "archive:begin",
        "api:list_projects",
        "api:create_project",
        "api:import_project",
    ),
    *("accounts:account", "accounts:email", "accounts:password", "accounts:new-token", "api:accept_invitation"),
    *("api:get_account", "api:change_email", "api:change_password", "api:list_tokens", "api:create_token"),
}
"""For any user, and about no project."""
NOBODYS = {"accounts:sign-up", "accounts:revoke-token", "api:revoke_token", "api:api-root", "status", "api:get_status"}
"""Switched off, another user's, or for staff."""
NOT_FOR_VIEWERS = {
    *("reports:edit", "reports:new", "reports:make-preview", "reports:preview", "reports:preview-viewer"),
    *("reports:preview-file", "api:preview_report", "api:list_shares", "api:get_share"),
    *("api:list_invitations", "api:export_project", "archive:receive", "projects:settings"),
}
"""What a viewer may not even read."""
OWNERS_ONLY = {
    *("projects:delete", "api:delete_project", "api:export_project", "archive:receive"),
    *("teams:invite", "teams:withdraw", "teams:role", "teams:remove", "reports:delete", "api:delete_report"),
    *("teams:revoke-links", "monitoring:share", "api:share_dashboard"),
    *("api:invite", "api:list_invitations", "api:withdraw_invitation", "api:change_role", "api:remove_member"),
}
BOOKKEEPING = {"django_session", "jobs_job"}
"""Tables that reading may write to: a plot can be a job."""


@dataclass(frozen=True)
class Call:
    name: str
    method: str
    route: str
    query: tuple = ()
    body: object = None


def patterns(listed, prefix="", space=""):
    for each in listed:
        if hasattr(each, "url_patterns"):
            yield from patterns(each.url_patterns, prefix + str(each.pattern), each.namespace or space)
        else:
            yield f"{space}:{each.name}".lstrip(":"), f"/{prefix}{each.pattern}"


@cache
def calls():
    """The API checks a body before its view runs, so only a valid one shows whether the view checks the sender."""
    described, found, operations = api.get_openapi_schema(), [], {}
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            operations[path, operation["operationId"].split("_", 4)[4]] = method.upper(), operation
    for name, route in dict.fromkeys(patterns(get_resolver().url_patterns)):
        if key := operations.pop((re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", route), name.removeprefix("api:")), None):
            method, operation = key
            asked = [each for each in operation["parameters"] if each["in"] == "query" and each["required"]]
            query = tuple((each["name"], smallest(each["schema"], described)) for each in asked)
            schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")
            found.append(Call(name, method, route, query, schema and smallest(schema, described)))
        else:
            found += [Call(name, method, route) for method in ("GET", "POST")]
    assert not operations
    return found


def smallest(schema, described):
    if "$ref" in schema:
        schema = described["components"]["schemas"][schema["$ref"].rsplit("/", 1)[1]]
    if options := schema.get("anyOf") or schema.get("allOf") or schema.get("oneOf"):
        return smallest(options[0], described)
    if "enum" in schema:
        return schema["enum"][0]
    if schema.get("type") == "object":
        return {name: smallest(schema["properties"][name], described) for name in schema.get("required", ())}
    if schema.get("type") == "array":
        items = schema.get("prefixItems") or [schema.get("items", {})] * schema.get("minItems", 0)
        return [smallest(item, described) for item in items]
    formats = {"uuid": "00000000-0000-0000-0000-000000000000", "date-time": "2030-01-01T00:00:00Z"}
    return formats.get(schema.get("format")) or {"string": "1", "boolean": True}.get(schema.get("type"), 1)


@pytest.fixture
def arguments(stored_project, owner):
    """A real value for each name of an argument."""
    project = stored_project
    report = project.reports.get()
    version = report.versions.get()
    link = sharing.share(version, owner)
    report.previews.mkdir(parents=True)
    (report.previews / "previewed").symlink_to(version.folder)
    terms = {"role": "owner", "invited_by": owner, "expires_at": timezone.now().replace(year=2999, day=1)}
    return {
        "project_id": project.pk,
        "file_id": project.files.get().pk,
        "upload_id": uploads.begin_upload(project, owner, "late.mseed", 10).pk,
        "run_id": project.runs.get().pk,
        "job_id": queue.enqueue("relocate", project).pk,
        "polarity_job": queue.enqueue("polarities", project).pk,
        "member_id": project.memberships.get().pk,
        "invitation_id": project.invitations.create(digest=digest("secret"), **terms).pk,
        "token_id": ApiToken.issue(owner)[0].pk,
        "calibration_id": project.calibrations.get().pk,
        **dict.fromkeys(("geometry_id", "part_id"), project.geometry_id),
        **{"report_id": report.pk, "version_id": version.pk, "share_id": link.pk, "token": link.token},
        **{"slug": "geometries", "table": "shots", "number": 1, "up_to": 1, "index": 0, "format_name": "csv"},
        **{"name": "report.pdf", "fingerprint": "previewed", "secret": "secret", "uidb64": "MQ"},
    }


def written(queries):
    found = (re.match(r'(?:INSERT INTO|UPDATE|DELETE FROM) "(\w+)"', query["sql"]) for query in queries)
    return {match[1] for match in found if match} - BOOKKEEPING


def send(client, call, arguments):
    address = re.sub(r"<(?:\w+:)?(\w+)>", lambda found: str(arguments[found[1]]), call.route)
    body = {} if call.method == "GET" or call.body is None else {"data": call.body, "content_type": "application/json"}
    job = arguments["polarity_job" if call.name == "runs:event-polarities" else "job_id"]
    query = dict(call.query) | {"name": "A0", "other": arguments["run_id"], "job": job}
    return getattr(client, call.method.lower())(address, query_params=query, **body)


def walk(user, arguments, chosen=lambda call: True):
    """Each call with its answer. Nothing that a call does outlasts it."""
    for call in filter(chosen, calls()):
        if call.name in PUBLIC or call.name.startswith(BY_SECRET):
            continue
        with transaction.atomic(), CaptureQueriesContext(connection) as queries:
            answer = send(user, call, arguments)
            answer.written = written(queries)
            yield call, answer
            transaction.set_rollback(True)


def test_the_walk_notices_a_write(arguments, client, owner):
    client.force_login(owner)
    answers = walk(client, arguments, lambda call: call.name == "reports:revoke")
    assert [answer.written for _, answer in answers] == [set(), {"reports_share", "projects_auditentry"}]


def logged_in(member, project, role):
    user, client = member("outsider"), Client()
    if role:
        project.memberships.create(user=user, role=role)
    client.force_login(user)
    return client


def test_the_lists_above_name_routes_that_exist():
    names = {call.name for call in calls()}
    assert len(names) > 200
    assert names >= PUBLIC | PERSONAL | NOBODYS | NOT_FOR_VIEWERS | OWNERS_ONLY


def test_a_stranger_is_sent_to_log_in(arguments):
    wrong = [
        (call, answer.status_code)
        for call, answer in walk(Client(), arguments)
        if not (answer.get("Location", "").startswith("/accounts/login/") or answer.status_code in (401, 404, 405))
    ]
    assert not wrong, "\n".join(map(str, wrong))


def test_a_wrong_secret_opens_nothing(arguments):
    wrong = arguments | {"token": arguments["token"][:-1], "secret": "secre"}
    tried = [call for call in calls() if call.name.startswith(BY_SECRET)]
    assert {send(Client(), call, wrong).status_code for call in tried} == {404, 405}
    # The token is a report's, which is no secret of the dashboard.
    answers = {(call.name == "monitoring:shared", send(Client(), call, arguments).status_code) for call in tried}
    assert answers == {(False, 200), (False, 302), (False, 405), (True, 404)}


def test_an_outsider_finds_nothing(arguments, member, stored_project):
    wrong = []
    for call, answer in walk(logged_in(member, stored_project, None), arguments):
        allowed = (403, 404, 405) if call.name in NOBODYS else range(500) if call.name in PERSONAL else (404, 405)
        if answer.status_code not in allowed or b"Stored" in answer.getvalue():
            wrong.append((call, answer.status_code, answer.getvalue()[:200]))
    assert not wrong, "\n".join(map(str, wrong))


def test_a_viewer_reads_and_changes_nothing(arguments, member, stored_project):
    client, wrong = logged_in(member, stored_project, "viewer"), []
    for call, answer in walk(client, arguments, lambda call: call.name not in PERSONAL | NOBODYS):
        status = answer.status_code
        # Never 404, which shows that the arguments are real and so that the outsider's 404 meant something.
        if status in (401, 404) or status >= 500 or arguments["token"].encode() in answer.getvalue():
            wrong.append((call, status))
        elif status not in (403, 405):
            is_api_write = call.name.startswith("api:") and call.method != "GET"
            if call.name in NOT_FOR_VIEWERS or is_api_write or answer.written:
                wrong.append((call, status))
    assert not wrong, "\n".join(map(str, wrong))


def test_an_analyst_cannot_do_what_is_an_owners(arguments, member, stored_project):
    answers = walk(logged_in(member, stored_project, "analyst"), arguments, lambda call: call.name in OWNERS_ONLY)
    assert {call.name for call, answer in answers if answer.status_code == 403} == OWNERS_ONLY
