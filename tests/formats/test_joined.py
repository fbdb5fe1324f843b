"""Orbit and index files that were joined end to end."""

from datetime import date

import pytest

from iono_pipeline.formats.reading import read_documents
from iono_pipeline.gnss.time import gps_seconds
from tests.formats.test_products import LINES
from tests.support import rinex
from tests.support.storms import parsed


def old(lines):
    return [f"{int(x[1:3]):2} {x[6:20]}{float(x[21:23]):5.1f}{x[23:]}" if x[0] == "G" else x[1:] for x in lines]


GLONASS_LINES = ["   " + "".join(f"{x:19.12E}" for x in row) + "\n" for row in ([25e3, 0, 0, 0], [0, 2, 0, 3], [0] * 4)]
GPS_2 = rinex.header("2.10", kind="N: GPS NAV DATA", system="") + "".join(old(LINES[:8]))
GLONASS_2 = rinex.header("2.01", kind="G: GLONASS NAV DATA", system="") + "".join(old(LINES[:1]) + GLONASS_LINES)
MIXED_3 = rinex.header("3.04", kind="N: GNSS NAV DATA", system="M") + "".join(LINES[8:16])
MIXED_4 = rinex.header("4.00", kind="N: GNSS NAV DATA", system="M") + "> EPH G03 LNAV\n" + "".join(LINES[16:24])
OBSERVATIONS = rinex.header("2.11", rinex.types_2("C1")) + rinex.epoch_2(0, {"G01": [2e7]})


@pytest.mark.parametrize("seam", ["\n", "", "\r\n\r\n", "\n\x1a", "\n\ufeff"], ids=repr)
@pytest.mark.parametrize("order", [1, -1])
def test_navigation_files_of_any_version_and_system_keep_every_record(seam, order):
    parts = [part.rstrip("\n") for part in (GPS_2, GLONASS_2, MIXED_3, MIXED_4)][::order]
    file = parsed(seam.join(parts).encode())
    assert list(file.ephemerides.satellite) == [1, 101, 2, 3][::order]
    assert (file.problems, file.passed_over, file.ephemerides.channels()) == ((), {}, {101: 3})


def test_damage_is_reported_at_its_line_of_the_whole():
    file = parsed((GPS_2 + MIXED_3[:-200] + "\n" + MIXED_4).encode())
    assert list(file.ephemerides.satellite) == [1, 3]
    assert file.problems == ("1 unreadable record left out, the first at line 13",)


def test_a_joined_file_of_another_kind_is_named():
    file = parsed((GPS_2 + OBSERVATIONS + MIXED_3).encode())
    assert list(file.ephemerides.satellite) == [1, 2]
    assert file.problems == ("the file joined at line 11 was left out: it is not a navigation file",)
    assert "another kind is joined to it at line 6" in next(read_documents((OBSERVATIONS + GPS_2).encode())).error


@pytest.mark.parametrize("seam", ["\n", ""], ids=repr)
def test_joined_sp3_files_keep_their_own_time_scales(seam):
    position = rinex.sp3_position("G05", (15e3, -2e4, 1), 100)
    first = rinex.sp3([rinex.sp3_epoch(0, 0), position])
    second = rinex.sp3([rinex.sp3_epoch(0, 15), position], "c", "UTC").replace("\n%c", "\n## 1242\n%c")
    file = parsed((first.rstrip() + seam + second).encode())
    assert list(file.orbits.time_s - gps_seconds(2003, 10, 30)) == [0, 900 + 13]
    assert not file.problems


@pytest.mark.parametrize("order", [1, -1])
def test_joined_index_files_are_each_read_in_their_own_layout(order):
    day = date(2003, 10, 30)
    file = parsed("".join([rinex.kp_line(day, range(8)), rinex.dst_line(day, range(-24, 0))][::order]).encode())
    assert file.hourly.iloc[-1].tolist() == [7, -1, 150]
