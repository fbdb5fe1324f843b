"""`iono inspect` on more than one file."""

import json
import shutil
import zipfile

import pytest

from tests.support.storms import files


@pytest.fixture
def folder(storm, tmp_path):
    (tmp_path / "day/orbits").mkdir(parents=True)
    shutil.copy(files(storm, "BBB1")[0], tmp_path / "day/station.gz")
    shutil.copy(files(storm, "BRDC")[0], tmp_path / "day/orbits/broadcast.gz")
    return tmp_path / "day"


def test_a_folder_gets_a_line_for_each_file_at_any_depth(iono, folder):
    outcome = iono("inspect", folder)
    orbits, station = outcome.out.splitlines()
    assert (outcome.status, orbits.split()[:2]) == (0, ["orbits/broadcast.gz", "navigation"])
    assert " ".join(station.split()).startswith("station.gz observation 2003-10-29 22:00 to 23:59, BBB1, every 30 s")
    assert station.endswith("simulated")


def test_json_of_a_glob_is_a_list_of_what_each_file_gives_alone(iono, folder):
    alone = json.loads(iono("inspect", folder / "station.gz", "--json").out)
    assert json.loads(iono("inspect", folder / "*.gz", "--json").out) == [alone]
    assert json.loads(iono("inspect", folder / "station.gz", folder, "--json").out)[0] == alone


def test_a_bad_file_or_input_stops_nothing_and_sets_the_status(iono, folder):
    outcome = iono("inspect", folder / "nowhere", folder)
    assert (outcome.status, len(outcome.out.splitlines())) == (1, 2)
    assert f"no such file or folder: {folder}/nowhere" in outcome.err
    (folder / "empty").touch()
    (folder / "link").symlink_to("nowhere")
    outcome = iono("inspect", folder)
    assert [line.split()[1] for line in outcome.out.splitlines()] == [*["UNREADABLE"] * 2, "navigation", "observation"]
    assert (outcome.status, "cannot be read: 2 of 4" in outcome.err) == (1, True)


def test_an_archive_gets_a_line_for_each_member(iono, folder):
    with zipfile.ZipFile(folder / "both.zip", "w") as archive:
        archive.write(folder / "station.gz", "first")
        archive.write(folder / "orbits/broadcast.gz", "second")
    lines = [line.split()[:3] for line in iono("inspect", folder / "*.zip").out.splitlines()]
    assert lines == [["both.zip:", "first", "observation"], ["both.zip:", "second", "navigation"]]


def test_an_empty_folder_is_a_wrong_call(iono, tmp_path):
    outcome = iono("inspect", tmp_path)
    assert (outcome.status, f"there is no file in {tmp_path}" in outcome.err) == (2, True)
