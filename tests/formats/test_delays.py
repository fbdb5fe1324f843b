import io

import pandas as pd
import pytest

from iono_pipeline.formats.reading import read_documents
from iono_pipeline.gnss.time import gps_seconds
from tests.support.storms import parsed

PLAIN = "time,station,satellite,slant_delay_m\n2003-10-30T21:38:00,0759,G05,1.5\n2003-10-30T21:38:30,0759,G05,-2.25\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")


def parquet(text):
    pd.read_csv(io.StringIO(text), dtype={"station": str}, parse_dates=["time"]).to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def dated(spelling):
    return PLAIN.replace("2003-10-30T", spelling)


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN,
        parquet(PLAIN),
        PLAIN.encode("utf-16"),
        ("Verzögerung;;;\r\n\r\n" + SEMICOLONS.replace("\n", "\r\n") + ";;;\r\n").encode("cp1252"),
        PLAIN + "# a comment, with a comma\n####\n",
        "sep=;\n" + SEMICOLONS,
        PLAIN.replace(",", "\t").upper(),
        PLAIN.replace(",", "   "),
        PLAIN.replace("slant_delay_m", "Slant Delay (m)").replace("G05", " 5 ").replace("-2", "\u22122"),
        PLAIN.replace("slant_delay_m", "sTEC_TECU").replace("1.5", "9.23804597").replace("2.25", "13.85706895"),
        PLAIN.replace("1.5", '"1,5"').replace("-2.25", '"-2,25"'),
        PLAIN.replace("\n", ",,\n") + PLAIN,
        PLAIN.replace("time", "date,time").replace("30T", "30,"),
        PLAIN.replace(":00,", ":00Z,").replace(":30,", ":30.000 GPS,"),
        PLAIN.replace("2003-10-30T21:38:00", "37924.90138889").replace("2003-10-30T21:38:30", "37924.90173611"),
        dated("10/30/2003 ").replace("21:38:00", "9:38:00 PM").replace("21:38:30", "9:38:30 PM"),
        *map(dated, ("30.10.2003 ", "30/10/03 ", "2003/10/30 ", "30-Oct-2003 ")),
    ],
)
def test_a_table_reads_alike_however_a_spreadsheet_saved_it(saved):
    file = parsed(saved.encode() if isinstance(saved, str) else saved)
    start_s = gps_seconds(2003, 10, 30, 21, 38)
    assert file.table[["time_s", "station", "satellite"]].values.tolist() == [
        [start_s, "0759", 5],
        [start_s + 30, "0759", 5],
    ]
    assert list(file.table["slant_delay_m"]) == pytest.approx([1.5, -2.25])
    assert not file.problems


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (dated("01/02/2003 "), "line 2, column time: '01/02/2003 21:38:00' may be day first or month first"),
        (PLAIN.replace(":00,", ",").replace(":30,", ","), "two delays for one satellite"),
        (PLAIN.replace("slant_delay_m", "slant_delay"), "the name must end in its unit"),
        (PLAIN.replace("-2.25", "n.d."), "line 3, column slant_delay_m: 'n.d.' is not a number"),
        (PLAIN.replace("1.5", '"1,500"').replace("-2.25", "2"), "decimal comma or a thousands mark"),
        (PLAIN.replace("0759", "Zürich"), "is not a station id"),
        (PLAIN.replace("G05", "X05"), "is not a satellite"),
        (PLAIN.replace(":00,", ":00 UTC,"), "times must be GPS time"),
        (PLAIN.replace(":00,", ":00+02:00,"), "has a time zone"),
        (PLAIN.replace("1.5", "1,5"), "rows do not match its heading"),
        (PLAIN.replace("2003-10-30T21:38:30", "#VALUE!"), "line 3, column time: '#VALUE!' is not a date"),
        (PLAIN.partition("\n")[0], "it holds no delays"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(saved, cause):
    assert cause in next(read_documents(saved.encode())).error


def test_a_table_cut_in_its_last_number_loses_that_row_and_says_so():
    rows = PLAIN.partition("\n")[0] + "".join(
        f"\n2003-10-30T21:{minute}:00,AMC2,G05,16.4801" for minute in range(10, 30)
    )
    assert (len(parsed(rows.encode()).table), parsed(rows.encode()).problems) == (20, ())
    assert (len(parsed(rows[:-6].encode()).table), parsed(rows[:-6].encode()).problems) == (
        19,
        ("cut short in line 21",),
    )


@pytest.mark.parametrize("missing", ["", "n/a", "-9999", "999.9"])
def test_rows_without_a_delay_are_counted(missing):
    assert parsed(PLAIN.replace("1.5", missing).encode()).problems == ("1 rows without a slant delay left out",)
