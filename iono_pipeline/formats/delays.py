"""Delays that are already processed: the `truth` table, or that of another program, as CSV or Parquet."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.formats import delay_columns as known
from iono_pipeline.formats.fill_values import is_fill
from iono_pipeline.formats.parquet_sheet import PARQUET_MAGIC, ParquetSheet
from iono_pipeline.formats.spreadsheet import Heading, Sheet, find_heading
from iono_pipeline.formats.table_times import has_time, read_times
from iono_pipeline.formats.text import decoded
from iono_pipeline.formats.time_scale import TimeScale, settle_time_scale
from iono_pipeline.formats.unpack import MAX_UNPACKED_BYTES
from iono_pipeline.gnss.signals import SATELLITE_LIMIT, SYSTEMS, satellite_number
from iono_pipeline.gnss.time import iso_time, to_gps_time

_HEAD = 65536
_SYSTEM_NAMES = {
    "G": ("GPS",),
    "R": ("GLONASS", "GLO"),
    "E": ("GALILEO", "GAL"),
    "C": ("BEIDOU", "BDS", "COMPASS"),
    "J": ("QZSS", "QZS"),
    "S": ("SBAS",),
    "I": ("NAVIC", "IRNSS"),
}
_SYSTEM_LETTERS = {name: letter for letter in SYSTEMS for name in (letter, *_SYSTEM_NAMES[letter])}
_PRN_OFFSETS = {"S": 100, "J": 192}  # RINEX calls SBAS 120 S20, and QZSS 193 J01
_TEC_SUITE = re.compile(rb"(?m)^# *Columns:.*\btec\.")
_TEC_SUITE_ADVICE = (
    "it is a tec-suite file, whose carrier TEC is not levelled and whose code TEC holds the hardware biases; give the "
    "RINEX files instead, or a table of calibrated TEC with the columns time, station, satellite and stec_tecu"
)


@dataclass(frozen=True, eq=False)
class DelayFile:
    """`table` has time_s (GPS time), station, satellite (a number), slant_delay_m and whichever others the file gave.

    `problems` says what was lost. `remarks` says how the file was understood, and names the columns that were ignored.
    """

    table: pd.DataFrame
    simulated: bool
    problems: tuple[str, ...]
    remarks: tuple[str, ...] = ()


def is_delay_table(head: bytes) -> bool:
    """Whether a file that begins so is meant as a table of delays, even if it is not enough to read."""
    return head.startswith(PARQUET_MAGIC) or bool(_TEC_SUITE.search(head[:4096]) or delay_heading(head))


def delay_heading(head: bytes) -> Heading | None:
    """A row that names three of these four: a time, a station, a satellite and some delay."""

    def is_heading(names: list[str]) -> bool:
        labels = sum(not set(known.LABELS[label]).isdisjoint(names) for label in ("station", "satellite"))
        delay = any(name.startswith(("slant", "stec", "los_tec")) for name in names)
        return has_time(names) + labels + delay >= 3 and "model" not in names

    return find_heading(head, is_heading)


def parse_delays(data: bytes, max_bytes: int = MAX_UNPACKED_BYTES, time_scale: TimeScale = "auto") -> DelayFile:
    sheet, title = _open(data, max_bytes)
    writer = known.writer_of(sheet.names)
    found = _usable_columns(sheet, writer)
    implied_station = None if "station" in found else _implied_station(sheet, title, writer)
    _require_columns(sheet, found, implied_station is not None)

    times = read_times(sheet)
    stations = _stations(sheet, found["station"]) if implied_station is None else implied_station
    station_number = pd.factorize(stations)[0]
    scale = settle_time_scale(times.time_s, station_number, times.mark, writer, time_scale)
    columns = {
        "time_s": to_gps_time(times.time_s, "UTC") if scale.is_utc else times.time_s,
        "station": stations,
        "satellite": _satellites(sheet, found),
    }
    if "arc" in found:
        columns["arc"] = _arcs(sheet, found["arc"])
    if "source" in found:
        columns["source"] = sheet.text(found["source"]).to_numpy(object)

    remarks = [times.remark, scale.remark]
    track = station_number * SATELLITE_LIMIT + columns["satellite"]
    for column in known.NUMBERS:
        if name := found.get(column):
            columns[column], fills = _numbers(sheet, name, column, writer, track, columns["time_s"])
            remarks.append(_fill_remark(name, fills))
    if writer is known.PYGNSS_TEC and found["slant_delay_m"] == "stec":
        remarks.append("pygnss-tec was given no biases, so these delays still hold those of the hardware")
    used = {*found.values(), *times.columns}
    if writer is known.OWN_EXPORT and not scale.is_utc:
        used.add("time_scale")  # it says GPS, which is how such a table has been read
    remarks.append(_ignored_remark(sheet, used))

    simulated = (
        "simulated" in found
        and sheet.text(found["simulated"]).str.lower().isin(["true", "1", "yes", "wahr", "vrai"]).any()
    )
    table, problems = _distinct(pd.DataFrame(columns))
    return DelayFile(table, bool(simulated), sheet.problems + problems, tuple(filter(None, remarks)))


def _open(data: bytes, max_bytes: int) -> tuple[Sheet | ParquetSheet, str]:
    """The cells, and the text above their heading."""
    if data.startswith(PARQUET_MAGIC):
        return ParquetSheet(data, max_bytes), ""
    head = data[:_HEAD]
    if heading := delay_heading(head):
        return Sheet(data, heading), decoded(b"\n".join(head.split(b"\n")[: heading.line]))
    raise InputError(_TEC_SUITE_ADVICE if _TEC_SUITE.search(head) else "it is not a table of delays")


def _usable_columns(sheet: Sheet | ParquetSheet, writer: known.Writer) -> dict[str, str]:
    """The table's name for each known column, without those that hold nothing of what their name promises."""
    found = known.match_columns(sheet.names, writer)
    if "system" in found and not sheet.text(found["system"]).str.upper().isin(_SYSTEM_LETTERS).any():
        del found["system"]  # it means something else, such as WAAS
    if "arc" in found and (sheet.text(found["arc"]) == "").all():
        del found["arc"]  # or else one arc would bridge every gap
    return found


def _require_columns(sheet: Sheet | ParquetSheet, found: dict[str, str], station_implied: bool) -> None:
    present = {
        "time": has_time(sheet.names),
        "station": "station" in found or station_implied,
        "satellite": "satellite" in found,
        "slant_delay_m": "slant_delay_m" in found,
    }
    if missing := [column for column, there in present.items() if not there]:
        hint = "; the name must end in its unit, _m or _tecu" if "slant_delay_m" in missing else ""
        raise InputError(f"it is a table without the column {' or '.join(missing)}{hint}")
    if not len(sheet):
        raise InputError("it holds no delays")


def _implied_station(sheet: Sheet | ParquetSheet, title: str, writer: known.Writer) -> Array | None:
    """Each row's station, for the programs that write no such column; None if it cannot be told.

    PyTECGg begins the name of each arc with it. GPS-TEC gives the name of the RINEX file above the heading.
    """
    if writer is known.PYTECGG:
        arcs = sheet.text("id_arc" if "id_arc" in sheet.names else "id_arc_valid")
        which, names = pd.factorize(arcs)
        ids = pd.Series(names, dtype=str).str.upper().str.extract(r"^([A-Z0-9][\w.-]{0,39})_[A-Z]\d\d_\d{8}_\d+$")[0]
        if ids.nunique() == 1:  # rows outside any arc have no name
            ids = ids.fillna(ids.dropna().iloc[0])
        return ids.to_numpy(object)[which] if ids.notna().all() else None
    file_name = r"(?i)\b([a-z0-9]{4})(?:\d{3}[0a-x]\d{0,2}\.\d\d[od]|\d\d[a-z]{3}_[rsu]_\d{11})"
    if writer is known.GPS_TEC and (match := re.search(file_name, title)):
        return np.full(len(sheet), match[1].upper(), object)
    return None


def _stations(sheet: Sheet | ParquetSheet, name: str) -> Array:
    text = sheet.text(name)
    plain = text.str.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_. -]{0,39}").to_numpy(bool)
    sheet.refuse(name, ~plain, "is not a station id of plain letters and digits")
    return text.str.upper().to_numpy(object)


def _satellites(sheet: Sheet | ParquetSheet, found: dict[str, str]) -> Array:
    """A bare PRN is of the system that its row names, or else of GPS."""
    text = sheet.text(found["satellite"])
    if "system" in found:
        bare = text.str.fullmatch(r"\d+(?:\.0*)?").to_numpy(bool)
        letters = sheet.text(found["system"]).str.upper().map(_SYSTEM_LETTERS)
        sheet.refuse(found["system"], bare & letters.isna().to_numpy(), "is not a system such as GPS or GLONASS")
        text = text.mask(bare, letters.fillna("").astype(str) + text)
    which, spellings = pd.factorize(text)
    numbers = np.array([_satellite(name) for name in spellings], np.int16)[which]
    sheet.refuse(found["satellite"], numbers == 0, "is not a satellite such as G05")
    return numbers


def _satellite(name: str) -> int:
    """The satellite's number, or 0."""
    name = re.sub(r"\.0*$", "", name.upper())
    if re.fullmatch(r"[SJ][12]\d\d", name):
        name = f"{name[0]}{int(name[1:]) - _PRN_OFFSETS[name[0]]}"
    try:
        return satellite_number(name)
    except ValueError:
        return 0


def _arcs(sheet: Sheet | ParquetSheet, name: str) -> Array:
    text = sheet.text(name)
    sheet.refuse(name, text.str.fullmatch(r"\d[.,]\d+[eE]\+\d+").to_numpy(bool), "was rounded by a spreadsheet")
    return pd.factorize(text)[0]


def _numbers(
    sheet: Sheet | ParquetSheet, name: str, column: str, writer: known.Writer, track: Array, time_s: Array
) -> tuple[Array, Array]:
    """The sheet's column `name` in the unit of the known `column`, and the fill values that became NaN."""
    number = known.NUMBERS[column]
    written, factor = sheet.numbers(name), number.factors[writer.renamed.get(name, name)]
    fill = is_fill(written, factor, (number.low, number.high), column.endswith("_m"), track, time_s)
    values = np.where(fill, np.nan, written) * factor
    sheet.refuse(name, (values < number.low) | (values > number.high), f"is outside {number.low:g} to {number.high:g}")
    return values, written[fill]


def _fill_remark(name: str, fills: Array) -> str:
    if not len(fills):
        return ""
    spelled = ", ".join(f"{value:.7g}" for value in np.unique(fills)[:5])
    return f"fill values in column {name} taken as missing: {len(fills)} ({spelled})"


def _ignored_remark(sheet: Sheet | ParquetSheet, used: set[str]) -> str:
    ignored = [title[:40] for title, name in zip(sheet.titles, sheet.names, strict=True) if title and name not in used]
    return f"columns ignored: {', '.join(ignored)}" if ignored else ""


def _distinct(table: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    problems = []
    if blank := int(table["slant_delay_m"].isna().sum()):
        problems.append(f"{blank} rows without a slant delay left out")
        table = table.dropna(subset="slant_delay_m")
    if table.empty:
        raise InputError("it holds no delays")
    key = ["station", "satellite", "time_s"]
    if table.duplicated(key).any():
        table = table.drop_duplicates([*key, "slant_delay_m"])
        if (clash := table.duplicated(key)).any():
            row = table[clash].iloc[0]
            raise InputError(
                f"station {row['station']} has two delays for one satellite at {iso_time(row['time_s'])}; "
                "a spreadsheet may have dropped the seconds, or bare PRNs may need a column named system"
            )
    return table, tuple(problems)
