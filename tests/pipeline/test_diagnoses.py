"""Files that cannot serve are told their cause, and tables how they were understood."""

import re
from datetime import date, timedelta

import numpy as np
import pytest

from iono_pipeline.gnss.observations import Observations
from iono_pipeline.truth.diagnosis import reversed_carriers
from tests.formats.test_joined import GLONASS_2
from tests.formats.test_other_tables import PYGNSS
from tests.support.rinex import record, types_3
from tests.support.storms import files, parsed, text

END = record("", "END OF HEADER")
CARRIER_FIELDS = {"L1": 1, "L2": 3}


@pytest.fixture(scope="module")
def rinex(storm):
    """The header and the first twenty minutes of one receiver."""
    header, _, body = text(files(storm, "BBB1")[0]).decode().partition(END)
    return header, ">".join(body.split(">")[:41])


@pytest.fixture
def outcome(run, storm, tmp_path):
    """The status and reason of a text that is run with the first day's GPS orbits."""

    def outcome(content, *others, **options):
        for index, one in enumerate([content, *others]):
            (tmp_path / f"input{index}").write_text(one)
        result = run([tmp_path, files(storm, "BRDC")[0]], only=["prediction"], **options)
        rows = [(one.file, one.status, one.reason) for one in result.skipped_files]
        if result.samples:
            rows = result.store.table("files")[["file", "status", "reason"]].values
        return next((status, reason) for file, status, reason in rows if file.endswith("input0"))

    return outcome


def negated(body, carriers):
    lines = body.splitlines(keepends=True)
    for at in (3 + 16 * CARRIER_FIELDS[name] for name in carriers):
        lines = [x if x[0] == ">" else f"{x[:at]}{-float(x[at : at + 14]):14.3f}{x[at + 14 :]}" for x in lines]
    return "".join(lines)


@pytest.mark.parametrize("carriers", [["L1", "L2"], ["L2"]])
def test_carriers_of_the_opposite_sign_are_named(outcome, rinex, carriers):
    header, body = rinex
    status, reason = outcome(header + END + negated(body, carriers))
    assert status == "skipped"
    assert reason.startswith("carriers with the opposite sign")
    assert re.findall(r"L\d", reason) == carriers
    assert "two frequencies" not in reason


def test_slips_clock_jumps_and_a_code_that_drifts_alone_are_not_taken_for_a_wrong_sign(rinex):
    table = parsed(END.join(rinex).encode()).sites[0].observations["G"]
    elapsed_s = table.time_s - table.time_s[0]
    slips = np.random.default_rng(0).normal(0, 1e5, len(table))
    for code_m, cycles in [(0, slips), (299792.458 * (elapsed_s // 90), 0), (-600 * elapsed_s, 0)]:
        values = table.values.copy()
        values[:, [0, 2]] += np.reshape(code_m, (-1, 1))
        values[:, [1, 3]] += np.reshape(cycles, (-1, 1))
        assert not reversed_carriers(Observations(table.time_s, table.satellite, table.codes, values, table.flags))


@pytest.mark.parametrize(("weeks", "words"), [(-1024, "1,024 weeks before"), (2048, "2,048 weeks after")])
def test_a_week_rollover_is_named(outcome, rinex, weeks, words):
    day = date(2003, 10, 29) + timedelta(weeks=weeks)
    status, reason = outcome(END.join(rinex).replace("> 2003 10 29", f"> {day:%Y %m %d}"))
    assert status == "skipped"
    assert f"no orbits for {day}, which is {words} the orbits given for 2003-10-29: a GPS week rollover" in reason


def test_another_wrong_date_is_not_called_a_rollover(outcome, rinex):
    assert "no orbits for 2004-10-29; add" in outcome(END.join(rinex).replace("> 2003", "> 2004"))[1]


def with_glonass(rinex, prns, channels=""):
    """The file with the GPS satellites of these numbers turned into R01, R02 and so on."""
    header, body = rinex
    for slot, prn in enumerate(prns, 1):
        body = body.replace(f"\nG{prn}", f"\nR{slot:02d}")
    return header + types_3("R", "C1C", "L1C", "C2P", "L2P") + channels + END + body


def prns_of(rinex):
    return sorted(set(re.findall(r"\nG(\d\d)", rinex[1])))


BOTH = {"settings": {"reading": {"systems": "GR"}}}


def test_glonass_alone_without_channel_numbers_says_that_they_are_missing(outcome, rinex):
    status, reason = outcome(with_glonass(rinex, prns_of(rinex)), **BOTH)
    assert status == "skipped"
    assert reason.startswith("the GLONASS frequency channel numbers of")
    assert "brdc3020.03g" in reason


def test_the_glonass_part_of_a_file_is_not_lost_in_silence(outcome, rinex):
    content = with_glonass(rinex, prns_of(rinex)[:1])
    status, reason = outcome(content, **BOTH)
    assert status == "partial"
    assert f"channel numbers of R01 are missing, which costs {content.count(chr(10) + 'R01')} samples" in reason


def test_channel_numbers_may_come_from_the_header_or_a_navigation_file(outcome, rinex):
    prns = prns_of(rinex)[:1]
    in_header = with_glonass(rinex, prns, record("  1 R01  3", "GLONASS SLOT / FRQ #"))
    assert "channel" not in outcome(in_header, **BOTH)[1]
    navigation = re.sub(r" 03 10 \d\d [ \d]\d", " 03 10 29 22", GLONASS_2)
    assert "channel" not in outcome(with_glonass(rinex, prns), navigation, **BOTH)[1]


def test_a_tables_remarks_reach_the_files_table_and_the_setting_reaches_the_reader(outcome):
    status, reason = outcome(PYGNSS)
    assert status == "used"
    assert "times read as UTC" in reason
    assert "columns ignored: rx_lat" in reason
    assert "times read as GPS time" in outcome(PYGNSS, settings={"reading": {"table_time_scale": "gps"}})[1]


def test_no_column_of_the_truth_table_is_ignored_on_import(storm_run):
    exported = storm_run.store.table("truth").head(500).to_csv(index=False)
    assert parsed(exported.encode()).remarks == ()
