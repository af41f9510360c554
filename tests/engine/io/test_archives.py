import gzip
import io
import stat
import tarfile
import zipfile

import pytest

from hypobeam.errors import InputError
from hypobeam.io.formats import archives
from hypobeam.io.formats.archives import unpack


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(members, kind=tarfile.REGTYPE):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.type, member.size, member.linkname = kind, len(data), "../outside"
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def unpacked(tmp_path, content, name="delivery.gz", **options):
    (tmp_path / name).write_bytes(content)
    paths = unpack(tmp_path / name, tmp_path / "in" / "here", **options)
    return {path.relative_to(tmp_path / "in" / "here").as_posix(): path.read_bytes() for path in paths}


def assert_refused(tmp_path, content, message, **options):
    with pytest.raises(InputError, match=f"delivery.gz.*{message}"):
        unpacked(tmp_path, content, **options)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["delivery.gz", "here", "in"]


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_files_come_out_without_the_litter(tmp_path, pack):
    members = {"./a.csv": b"1", "data\\b.sac": b"2", "__MACOSX/data/._b.sac": b"3", ".DS_Store": b"4"}
    assert unpacked(tmp_path, pack(members)) == {"a.csv": b"1", "data/b.sac": b"2"}


def test_a_compressed_file_is_an_archive_of_one(tmp_path):
    assert unpacked(tmp_path, gzip.compress(b"1"), "a.seg2.gz") == {"a.seg2": b"1"}


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["../b", "a/../../b", "..\\b", "C:/b", "{folder}/b"])
def test_nothing_lands_outside_the_folder(tmp_path, pack, name):
    assert_refused(tmp_path, pack({"good": b"1", name.format(folder=tmp_path): b"2"}), "points outside")


def test_links_are_refused(tmp_path):
    link = zipfile.ZipInfo("link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    for content in (zipped({link: b".."}), tarred({"link": b""}, tarfile.SYMTYPE), tarred({"a": b""}, tarfile.LNKTYPE)):
        assert_refused(tmp_path, content, "is a link or a device")


@pytest.mark.parametrize("pack", [zipped, tarred, lambda members: gzip.compress(members["a"])])
def test_size_is_bounded_by_the_limit_and_by_the_archives_own_size(tmp_path, pack, monkeypatch):
    content = pack({"a": bytes(3_000_000)})
    assert_refused(tmp_path, content, "unpacks to more than 2 MB", max_bytes=2_000_000)
    monkeypatch.setattr(archives, "_ALWAYS_ALLOWED", 1_000_000)
    assert_refused(tmp_path, content, "unpacks to more than 1 MB")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_the_number_of_files_is_bounded(tmp_path, pack, monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILES", 2)
    assert_refused(tmp_path, pack(dict.fromkeys("abc", b"")), "holds more than 2 files")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_a_truncated_archive_leaves_nothing(tmp_path, pack):
    content = pack({"a": b"1", "b": bytes(range(256)) * 400})
    assert_refused(tmp_path, content[:-150], "damaged or cut short")


def test_a_link_that_is_already_in_the_folder_is_not_followed(tmp_path):
    (tmp_path / "in" / "here").mkdir(parents=True)
    (tmp_path / "in" / "here" / "up").symlink_to(tmp_path)
    with pytest.raises(InputError, match="clashes"):
        unpacked(tmp_path, zipped({"up/b": b"1"}))
    assert not (tmp_path / "b").exists()
