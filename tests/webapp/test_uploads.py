"""Getting bytes in: whole, in pieces, and past the limits."""

import io
from datetime import timedelta

import pytest
from django.utils import timezone

from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile, Upload

CONTENT = bytes(range(256)) * 40


def begin(api, project, **changes):
    announced = {"name": "day 1/a.bin", "size": len(CONTENT), "fingerprint": "one"} | changes
    return api.call("POST", f"projects/{project.pk}/uploads", announced)


def send(api, upload, start, end):
    return api.patch(f"/api/v1/uploads/{upload['id']}?offset={start}", CONTENT[start:end])


def stored(api, file):
    return b"".join(api.call("GET", f"files/{file['id']}/content").streaming_content)


def test_a_file_comes_back_as_it_was_sent_and_is_audited(api, project):
    file = api.upload(project, "a.bin", CONTENT).json()
    assert (file["state"], file["size"]) == ("queued", len(CONTENT))
    assert stored(api, file) == CONTENT
    assert project.audit_entries.first().action == "file.upload"


def test_an_upload_resumes_by_its_fingerprint_and_bears_repeats(api, project):
    upload = begin(api, project).json()
    assert send(api, upload, 0, 3000).json()["offset"] == 3000
    assert begin(api, project).json() == upload | {"offset": 3000}
    assert begin(api, project, fingerprint="changed since").json()["offset"] == 0
    assert send(api, upload, 1000, 2000).json()["offset"] == 3000
    assert not DataFile.objects.exists()
    for _ in range(2):
        assert send(api, upload, 3000, None).json()["offset"] == len(CONTENT)
    assert stored(api, upload) == CONTENT
    assert project.jobs.count() == 1


def test_what_arrived_of_a_broken_piece_is_kept(api, project):
    upload = Upload.objects.get(pk=begin(api, project).json()["id"])
    uploads.append(upload, 0, len(CONTENT), io.BytesIO(CONTENT[:777]).read)
    assert api.call("GET", f"uploads/{upload.pk}").json()["offset"] == 777


def test_a_piece_can_neither_leave_a_hole_nor_outgrow_the_file(api, project):
    upload = begin(api, project, size=100).json()
    assert send(api, upload, 10, 20).status_code == 409
    assert send(api, upload, 0, 101).status_code == 422


@pytest.mark.parametrize(
    "name", ["../../up.csv", "/etc/up.csv", "C:\\data\\..\\up.csv", "a\nb/up.csv", "é" * 300 + "up.csv"]
)
def test_no_name_leads_out_of_the_files_own_folder(api, project, name):
    file = DataFile.objects.get(pk=begin(api, project, name=name, size=0).json()["id"])
    assert file.path.resolve().is_relative_to(file.folder)
    assert file.path.is_file()
    assert file.name.endswith("up.csv")


def test_limits_are_refused_by_size_alone(api, project, settings):
    assert begin(api, project, size=settings.MAX_UPLOAD_SIZE + 1).status_code == 413
    settings.PROJECT_QUOTA = len(CONTENT) + 5000
    assert begin(api, project).status_code == 200
    for refused in (begin(api, project, fingerprint="two"), api.upload(project, "b.bin", CONTENT)):
        assert refused.status_code == 413
        assert "quota" in refused.json()["detail"]
    settings.MIN_FREE_SPACE = 10**18
    assert api.upload(project, "small.csv", "a").status_code == 507
    assert not DataFile.objects.exists()


def test_abandoned_and_removed_files_leave_the_disk(api, project, django_capture_on_commit_callbacks):
    send(api, begin(api, project).json(), 0, 100)
    file = api.upload(project, "a.bin", CONTENT).json()
    with django_capture_on_commit_callbacks(execute=True):
        uploads.drop_abandoned(timezone.now() - timedelta(days=1))
        assert Upload.objects.exists()
        uploads.drop_abandoned(timezone.now())
        assert api.call("DELETE", f"files/{file['id']}").status_code == 204
    assert list((project.folder / "files").iterdir()) == []
    assert uploads.used_bytes(project) == 0
