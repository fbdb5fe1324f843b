import re

import hatanaka
import numba
import numpy as np
import pytest

from iono_pipeline.formats.observation_kernel import _observation
from iono_pipeline.formats.reading import read_documents
from iono_pipeline.gnss.observations import HALF_CYCLE, LOST_LOCK, POWER_FAILURE
from iono_pipeline.gnss.time import gps_seconds
from tests.support.rinex import epoch_2, epoch_3, header, record, types_2, types_3
from tests.support.storms import parsed

START_S = gps_seconds(2003, 10, 30, 1)
HEAD_2, HEAD_3 = header("2.11", types_2("C1", "L1")), header("3.04", types_3("G", "C1C", "L1C"))
ONE, TWO = {"G05": [21e6, -1.5], "G07": [22e6, 2.5]}, {"G05": [23e6, 3.5]}
VERSIONS = pytest.mark.parametrize(("head", "epoch"), [(HEAD_2, epoch_2), (HEAD_3, epoch_3)], ids=["2", "3"])


def read(text):
    return parsed(text.encode() if isinstance(text, str) else text)


def table(text, system="G"):
    return read(text).sites[0].observations[system]


def column(text, code, system="G", of="values"):
    found = table(text, system)
    return getattr(found, of)[:, found.codes.index(code)].tolist()


@pytest.mark.parametrize("seed", range(12))
def test_random_files_give_back_what_was_written_with_continuation_lines_and_over_100_satellites(seed):
    rng = np.random.default_rng(seed)
    modern, width = seed % 2, int(rng.integers(1, 16))
    codes = [kind + band for kind in "CLDS" for band in "5678"][:width]
    names = [f"{system}{prn:02d}" for system in "GE" for prn in range(1, 70)]
    lists = [types_3(system, *(code + "X" for code in codes)) for system in "GE"] if modern else [types_2(*codes)]
    text, expected = header("4.01" if modern else "2.11", *lists, system="M"), []
    for second in (0, 30, 60.25):
        chosen = rng.choice(names, rng.choice([1, 12, 13, 120]), replace=False)
        values = np.round(rng.uniform(-1, 9, (len(chosen), width)) * 10.0 ** rng.integers(0, 9, width), 3)
        values[(rng.random(values.shape) < 0.3) | (values == 0)] = np.nan
        flags = rng.integers(0, 8, values.shape) * np.isfinite(values)
        cells = [
            [None if np.isnan(v) else (v, f) for v, f in zip(*row, strict=True)]
            for row in zip(values, flags, strict=True)
        ]
        text += (epoch_3 if modern else epoch_2)(second, dict(zip(chosen, cells, strict=True)))
        expected += [(n[0], second, int(n[1:]), *v, *f) for n, v, f in zip(chosen, values, flags, strict=True)]
    file = read(text)
    assert (file.epochs, file.problems) == (3, ())
    for system, found in file.sites[0].observations.items():
        rows = np.column_stack([found.time_s - START_S, found.satellite % 100, found.values, found.flags])
        np.testing.assert_array_equal(rows, [row[1:] for row in expected if row[0] == system])


@VERSIONS
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("flag", [2, 4, 5])
def test_event_records_are_passed_over(head, epoch, dated, flag):
    line = epoch(10, {}, flag).rstrip()[:-3] + "  1\n"
    if not dated:
        line = line[0] + " " * (len(line) - 6) + line[-5:]
    lookalike = record(epoch(20, {}).rstrip(), "COMMENT")
    file = read(head + epoch(0, ONE) + line + lookalike + epoch(30, TWO))
    assert (file.epochs, file.problems) == (2, ())
    assert len(file.sites[0].observations["G"]) == 3


def test_observation_types_may_change_in_mid_file():
    text = HEAD_2 + epoch_2(0, ONE) + f"{'':28}4  1\n" + types_2("L2", "L1", "C1") + epoch_2(30, {"G05": [7, 8, 9]})
    assert column(text, "L1C") == [-1.5, 2.5, 8]
    np.testing.assert_array_equal(column(text, "L2W"), [np.nan, np.nan, 7])


def test_a_new_marker_in_mid_file_begins_another_site():
    head = header("2.11", types_2("C1", "L1"), record("HERE", "MARKER NAME"))
    file = read(head + epoch_2(0, ONE) + f"{'':28}3  1\n" + record("AWAY", "MARKER NAME") + epoch_2(30, TWO))
    assert [(site.marker, len(site.observations["G"])) for site in file.sites] == [("HERE", 2), ("AWAY", 1)]


@VERSIONS
def test_files_joined_end_to_end_are_read_whole(head, epoch):
    file = read(head + epoch(0, ONE) + head + epoch(30, TWO))
    assert (file.epochs, file.problems) == (2, ())


@VERSIONS
def test_power_failures_and_slip_records_become_flags(head, epoch):
    text = head + epoch(0, ONE, flag=1) + epoch(30, ONE) + epoch(30, {"G07": [None, 4]}, flag=6)
    assert read(text).epochs == 2
    assert column(text, "L1C", of="flags") == [POWER_FAILURE, POWER_FAILURE, 0, LOST_LOCK]


def test_a_blank_system_letter_is_gps_and_zero_is_missing():
    found = table(HEAD_2 + epoch_2(0, {"  5": [0, 1.5], "G 7": [2.5, 0]}))
    assert list(found.satellite) == [5, 7]
    np.testing.assert_array_equal(found.values, [[np.nan, 1.5], [2.5, np.nan]])


@pytest.mark.parametrize(("listed", "expected"), [("   1 L1C", [21e6, -0.15]), ("", [21e5, -0.15])])
def test_scale_factors_are_undone(listed, expected):
    head = header("3.04", types_3("G", "C1C", "L1C"), record(f"G   10{listed}", "SYS / SCALE FACTOR"))
    assert table(head + epoch_3(0, ONE)).values[0].tolist() == expected


def test_the_half_cycle_bit_of_version_2_reverses_the_wavelength_factor():
    head = header("2.11", types_2("L2"), record("     1     2", "WAVELENGTH FACT L1/2"))
    assert column(head + epoch_2(0, {"G05": [1.5], "G07": [(1.5, 2)]}), "L2W", of="flags") == [HALF_CYCLE, 0]


@pytest.mark.parametrize(
    ("version", "given", "meant"), [("3.02", "C1I", "C2I"), ("3.02", "C1X", "C2X"), ("3.04", "C1X", "C1X")]
)
def test_beidou_band_numbers_depend_on_the_version(version, given, meant):
    assert table(header(version, types_3("C", given), system="M") + epoch_3(0, {"C06": [1]}), "C").codes == (meant,)


@pytest.mark.parametrize(("system", "offset_s"), [("G", 0), ("R", 13), ("C", 14)])
def test_single_system_files_are_in_their_own_time(system, offset_s):
    text = header("3.04", types_3(system, "C2C"), system=system) + epoch_3(0, {f"{system}06": [1]})
    assert table(text, system).time_s[0] == START_S + offset_s


@VERSIONS
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("latin-1"),
        lambda text: ("\n" + text + "\n\n\x1a").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: "".join(line.ljust(80) + "\n" for line in text.splitlines()).encode(),
    ],
)
def test_editors_and_transfers_do_no_harm(head, epoch, resave):
    head = head.replace("\n", "\n" + record("Tromsø", "MARKER NAME") + record("END OF HEADER", "COMMENT"), 1)
    file = read(resave(head + epoch(0, ONE)))
    assert (file.sites[0].marker, file.problems) == ("Tromsø", ())
    assert file.sites[0].observations["G"].values.tolist() == list(ONE.values())


def test_newer_minor_versions_unknown_records_and_unknown_systems_are_tolerated():
    head = header("4.99", types_3("G", "C1C"), types_3("Z", "C1C"), record("x", "FUTURE RECORD"), system="M")
    assert column(head + epoch_3(0, {"Z01": [1], "G05": [2]}), "C1C") == [2]
    assert "version 5" in next(read_documents(header("5.00").encode())).error


@VERSIONS
def test_a_file_cut_in_a_number_keeps_all_before_it_and_says_so(head, epoch):
    text = (head + epoch(0, TWO) + epoch(30, ONE))[:-25]
    assert column(text, "L1C")[:2] == [3.5, -1.5]
    assert np.isnan(column(text, "C1C")[2])
    assert read(text).problems


def test_a_missing_line_never_gives_one_satellite_anothers_values():
    lines = epoch_2(30, ONE).splitlines(keepends=True)
    text = HEAD_2 + epoch_2(0, TWO) + lines[0] + lines[2] + epoch_2(60, TWO)
    assert list(table(text).time_s - START_S) == [0, 60]
    assert read(text).problems == ("1 unreadable line or field left out, the first at line 6",)


@VERSIONS
def test_hatanaka_text_is_recognised_and_a_cut_one_keeps_its_whole_epochs(head, epoch):
    text = head + "".join(epoch(30 * i, {"G05": [21e6 + i, i + 0.5], "G07": [22e6, -i - 1]}) for i in range(20))
    compact = hatanaka.rnx2crx(text.encode())
    np.testing.assert_array_equal(table(compact).values, table(text).values)
    cut = read(compact[:-3])
    assert (cut.epochs, cut.problems[0][:9]) == (19, "cut short")


def test_a_field_is_a_number_exactly_when_a_plain_reading_says_so():
    rng, read_field = np.random.default_rng(0), numba.njit(_observation)
    for _ in range(20_000):
        field = bytearray(b"%14.3f" % (rng.uniform(-1, 9) * 10.0 ** rng.integers(-2, 10)))
        for at in rng.integers(14, size=rng.integers(3)):
            field[at] = rng.choice(list(b" -.059/:+\xb0\x00"))
        expected = float(field) if re.fullmatch(rb" *-?\d*\.\d*", field) and field.strip(b" -.0") else np.nan
        assert (read_field(np.frombuffer(bytes(field), np.uint8), 0) or np.nan) == pytest.approx(
            expected, 0, 0, True
        ), field
