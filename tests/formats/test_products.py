"""Navigation, SP3, bias, IONEX and index files."""

from datetime import date

import numpy as np
import pytest

from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.time import gps_seconds
from iono_pipeline.simulation.constellation import make_ephemerides
from iono_pipeline.simulation.rinex import navigation_text
from tests.support import rinex
from tests.support.storms import parsed

RECORDS = make_ephemerides(8698, 8698, np.random.default_rng(0)).take(slice(0, 3))
LINES = navigation_text(RECORDS).decode().partition("END OF HEADER\n")[2].splitlines(keepends=True)


def navigation(version, lines, system="M"):
    return parsed((rinex.header(version, kind="N: GNSS NAV DATA", system=system) + "".join(lines)).encode())


@pytest.mark.parametrize("exponent", "DdEe")
def test_version_2_records_are_read_with_any_exponent_letter_and_zero_is_a_value(exponent):
    lines = [f"{int(x[1:3]):2} {x[6:20]}{float(x[21:23]):5.1f}{x[23:]}" if x[0] == "G" else x[1:] for x in LINES]
    found = navigation("2.10", [line.replace("E", exponent) for line in lines]).ephemerides
    assert found.parameters[:, :27] == pytest.approx(RECORDS.parameters[:, :27], rel=1e-12)
    assert (found.parameters[:, kepler.CRS] == 0).all()
    assert np.array_equal(found.time_s, RECORDS.time_s)


def test_version_4_passes_over_records_of_other_and_unknown_types():
    others = ["> ION G01 LNAV\n", "    2003 10 30 00 00 00 1.0\n", "> EPH G01 CNAV\n", *LINES[:9], "> NEW\n"]
    file = navigation("4.02", [*others, "> EPH G02 LNAV\n", *LINES[8:16]])
    assert (list(file.ephemerides.satellite), sum(file.passed_over.values()), file.problems) == ([2], 3, ())


def test_a_damaged_record_harms_no_other_and_is_reported():
    file = navigation("3.04", LINES[:3] + LINES[4:-3])
    assert list(file.ephemerides.satellite) == [2]
    assert file.problems == ("2 unreadable records left out, the first at line 3",)


def test_beidou_and_glonass_times_become_gps_time_and_channels_are_kept():
    numbers = [[25e3, 0, 0, 0], [0, 2, 0, 252], [0, 3, 0, 0], [0, 0, 0, 0]]
    glonass = ["R" + LINES[0][1:], *("    " + "".join(f"{value:19.12E}" for value in row) + "\n" for row in numbers)]
    found = navigation("3.05", [*glonass, "C" + LINES[0][1:], *LINES[1:8]]).ephemerides
    assert list(found.time_s - RECORDS.time_s[0]) == [13, 14]
    assert found.channels() == {101: -4}


@pytest.mark.parametrize(("version", "name", "scale", "offset_s"), [("a", "  5", "ccc", 0), ("d", "G05", "UTC", 13)])
def test_sp3_knows_each_position_by_its_own_name(version, name, scale, offset_s):
    here, nowhere = rinex.sp3_position(name, (15e3, -2e4, 1), 100), rinex.sp3_position("G07", (0, 0, 0))
    lines = [
        rinex.sp3_epoch(0, 0),
        nowhere,
        here,
        "V" + here[1:],
        rinex.sp3_epoch(0, 15),
        rinex.sp3_position("G07", (1, 2, 3)),
    ]
    table = parsed(rinex.sp3(lines, version, scale).encode()).orbits
    assert list(table.satellite) == [5, 7]
    assert list(table.time_s - gps_seconds(2003, 10, 30)) == [offset_s, 900 + offset_s]
    assert table.position_m[0].tolist() == [15e6, -2e7, 1e3]
    np.testing.assert_allclose(table.clock_m, [29_979.2458, np.nan])


@pytest.mark.parametrize(
    ("text", "expected", "days"),
    [
        (rinex.DCB, [("G05", "C1W", "C1C", 1.25), ("AAA1", "C1W", "C1C", -0.5)], 31),
        (rinex.IONEX, [("G05", "C1W", "C2W", -2.5), ("AAA1", "C1W", "C2W", 6)], 1),
        (
            rinex.SINEX,
            [("G05", "C1W", "C2W", -2), ("G06", "C1C", "", 4), ("G06", "C2W", "", 7.5), ("AAA1", "C1W", "C2W", 3.25)],
            2,
        ),
    ],
)
def test_bias_products_give_their_codes_and_days(text, expected, days):
    rows = parsed(text.encode()).biases.rows()
    assert [(row.owner, row.first, row.second, row.bias_ns) for row in rows] == expected
    assert rows[0].end_s - rows[0].start_s == days * 86_400


def test_ionex_maps_are_metres_at_l1():
    found = parsed(rinex.IONEX.encode()).vertical_delay_m
    np.testing.assert_allclose(found.sel(latitude_deg=10)[0], [1.62372, 3.24744, np.nan])


def test_dst_values_may_touch_be_missing_or_have_a_base():
    lines = rinex.dst_line(date(1989, 3, 14), [-589, -463, 9999] + [1] * 21, century=False)
    hourly = parsed((lines + rinex.dst_line(date(2003, 10, 30), [17] * 24, base=-4)).encode()).hourly["dst_nt"]
    assert (hourly["1989-03-14 01:00"], hourly["2003-10-30 23:00"], len(hourly)) == (-463, -383, 47)


@pytest.mark.parametrize(
    "line",
    [
        rinex.kp_line(date(2003, 10, 30), [7.667, 0.333, 0, 0, 0, 0, 0, 9]),
        " 310302323 477 3 0 0 0 0 090170" + "  0" * 9 + "2.19\n",
        "031030  8- 0+ 0o 0o  0o 0o 0o 9o   17o D1  99 2.1\n",
        "2003 10 30 2323  4 77  3  0  0  0  0  0 90 170" + "   0" * 9 + " 2.1 9 100 250.0 0 1.0 1.0 250.0 1.0 1.0\n",
        "2003 10 30     6  1 2 2 1 3 2 1 1    -1 -1-1-1-1-1-1-1-1     8   7.67  0.33" + "  0.00" * 5 + "  9.00\n",
    ],
    ids=["gfz", "wdc", "tab", "celestrak", "swpc"],
)
def test_kp_is_in_thirds_however_it_is_written(line):
    kp = parsed(("# a comment\n" + line).encode()).hourly["kp"]
    assert [kp[f"2003-10-30 {hour}:00"] for hour in (2, 3, 23)] == [23 / 3, 1 / 3, 9]


def test_a_spoiled_kp_value_loses_its_day_and_shifts_no_other():
    file = parsed(b"031030  8- 0+ 0o 0o  0o 0o 0o 9o\n031031  8- 4  1o 2o  3o 4o 5o 6o\n")
    assert (len(file.hourly), file.problems) == (24, ("1 unreadable line left out, the first at line 2",))


def test_an_index_file_cut_in_its_last_number_loses_that_line_and_says_so():
    whole = "".join(rinex.kp_line(date(2003, 10, day), range(8)) for day in (29, 30)).rstrip().encode()
    assert (len(parsed(whole).hourly), parsed(whole).problems) == (48, ())
    cut = parsed(whole[:-14])
    assert (set(cut.hourly["flux_sfu"]), cut.problems) == ({150}, ("1 unreadable line left out, the first at line 2",))
