import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import ncompress
import pytest

from iono_pipeline.formats.reading import read_documents
from iono_pipeline.formats.unpack import MAX_NESTING, unpack
from tests.support.storms import files, parsed


def zipped(*members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for index, data in enumerate(members):
            archive.writestr(f"../member-{index}", data)
    return buffer.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("member")
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


WRAPPERS = pytest.mark.parametrize(
    "wrap", [gzip.compress, bz2.compress, lzma.compress, ncompress.compress, zipped, tarred]
)


@WRAPPERS
def test_wrappings_are_known_by_content_and_may_nest(wrap):
    assert [member.data for member in unpack(gzip.compress(wrap(b"text " * 999)))] == [b"text " * 999]


@WRAPPERS
def test_what_unpacks_past_the_limit_is_refused(wrap):
    (member,) = unpack(wrap(bytes(3 << 20)), max_bytes=1 << 20)
    assert (member.data, member.error[:29]) == (b"", "it unpacks to more than 1 MiB")


def test_the_limit_holds_for_an_archives_members_together():
    assert "more than 1 MiB" in list(unpack(zipped(*[bytes(400_000)] * 5), max_bytes=1 << 20))[-1].error


def test_nesting_past_the_limit_is_refused():
    data = b"text"
    for _ in range(MAX_NESTING):
        data = gzip.compress(data)
    assert next(unpack(data)).data == b"text"
    assert "nested more than" in next(unpack(gzip.compress(data))).error


def test_joined_gzip_streams_are_all_read():
    assert next(unpack(gzip.compress(b"one") + gzip.compress(b"two") + bytes(9))).data == b"onetwo"


def test_a_cut_gzip_keeps_its_good_part_and_a_corrupt_one_is_refused(storm):
    data = files(storm, "AAA1")[0].read_bytes()
    whole, cut = (parsed(part).sites[0].observations["G"] for part in (data, data[: len(data) // 2]))
    assert 0.4 < len(cut) / len(whole) < 0.6
    assert (cut.values == whole.values[: len(cut)]).all()
    assert parsed(data[: len(data) // 2]).problems == ("cut short: the compressed data end early",)
    assert "damaged" in next(read_documents(data[:-6] + b"wrong!")).error


def test_a_cut_zip_keeps_the_good_part_of_its_first_file(storm):
    data = zipped(gzip.decompress(files(storm, "AAA1")[0].read_bytes()))
    cut = parsed(data[: len(data) // 2])
    assert (0.4 < cut.epochs / parsed(data).epochs < 0.6, cut.problems[0][:9]) == (True, "cut short")


def test_one_bad_member_does_not_stop_the_others(storm):
    documents = read_documents(zipped(b"", files(storm, "BRDC")[0].read_bytes(), b"<html>Not found", b"hello"))
    found = [(document.kind, document.error[:14]) for document in documents]
    assert found == [
        ("unknown", "the file is em"),
        ("navigation", ""),
        ("unknown", "it is a web pa"),
        ("unknown", "unknown format"),
    ]
