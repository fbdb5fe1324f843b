"""Delimited text as spreadsheets save it. Whatever could be read two ways is refused, with the line and value."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.formats.text import decoded

_MISSING = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"]
_TITLE_ROWS = 60
_SERIAL_EPOCH = np.datetime64("1899-12-30", "ms")


def column_key(name: str) -> str:
    """`Slant Delay (m)` and `slantDelay_m` are both `slant_delay_m`."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name).replace("°", "deg")
    return "_".join(re.findall(r"[a-z0-9]+", name.lower()))


@dataclass(frozen=True)
class Heading:
    line: int
    delimiter: str
    names: list[str]


def find_heading(head: bytes, is_heading: Callable[[list[str]], bool]) -> Heading | None:
    """The first line whose column keys satisfy `is_heading`. Title rows before it are passed over."""
    for index, line in enumerate(head.split(b"\n")[:_TITLE_ROWS]):
        text = decoded(line).strip("\r").replace("\0", "").replace("\r", "")
        for delimiter in ",;\t| ":
            cells = text.split() if delimiter == " " else next(csv.reader([text[:4096]], delimiter=delimiter), [])
            if is_heading(names := [column_key(cell) for cell in cells]):
                return Heading(index, delimiter, names)
    return None


def _is_cut(lines: list[bytes], delimiter: bytes, commas: int) -> bool:
    """Whether a last line without a newline lacks cells, or has fewer decimals at its end than any line before it."""
    if lines[-1].count(delimiter) < min(commas, lines[0].count(delimiter)):
        return True
    ends = (re.search(rb"[.,](\d*)$", line.rpartition(delimiter)[2]) for line in lines[-50:])
    *earlier, last = (len(end[1]) if end else 0 for end in ends)
    return len(earlier) >= 10 and last < min(earlier)


class Sheet:
    """The cells below a heading as text, without empty rows and repeated headings."""

    def __init__(self, data: bytes, heading: Heading) -> None:
        self.problems: tuple[str, ...] = ()
        self._heading = heading
        body = (data.split(b"\n", heading.line + 1)[heading.line + 1 :] or [b""])[0]
        if not body.isascii():
            body = decoded(body).replace("\u2212", "-").replace("\u00a0", " ").replace("\u202f", " ").encode()
        if heading.delimiter == " ":
            body = re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", body))
        body = self._rectangular(body)
        names = [str(index) for index in range(len(heading.names))]
        try:
            cells = pyarrow.csv.read_csv(
                io.BytesIO(body or b"\n"),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
                pyarrow.csv.ParseOptions(
                    delimiter=heading.delimiter, ignore_empty_lines=False, newlines_in_values=True
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid as error:
            raise InputError(f"its rows do not match its heading: {str(error)[:200]}") from None
        table = pa.table({name: pc.utf8_trim(cells[name], " \t'") for name in names}).to_pandas()
        first = table[names[0]]
        repeated = [
            cell for cell in first.unique() if cell.startswith("#") or (cell and column_key(cell) == heading.names[0])
        ]
        self._cells = table[(table != "").any(axis=1) & ~first.isin(repeated)]

    def _rectangular(self, body: bytes) -> bytes:
        """Pad rows whose empty last cells were trimmed, and drop empty cells beyond the heading."""
        delimiter, commas = self._heading.delimiter.encode(), len(self._heading.names) - 1
        if body.endswith(b"\n") and body.count(delimiter) == commas * body.count(b"\n") and b"\n\n" not in body:
            return body
        lines = body.replace(b"\r", b"").split(b"\n")
        if lines[-1].strip() and _is_cut(lines, delimiter, commas):
            self.problems = (f"cut short in line {self._heading.line + 1 + len(lines)}",)
            lines.pop()
        for index, line in enumerate(lines):
            found = line.count(delimiter)
            if found < commas:
                lines[index] = line + delimiter * (commas - found)
            elif found > commas:
                lines[index] = line.removesuffix(delimiter * (found - commas))
        return b"\n".join(lines) + b"\n"

    def __len__(self) -> int:
        return len(self._cells)

    def text(self, name: str) -> pd.Series:
        return self._cells[str(self._heading.names.index(name))]

    def refuse(self, name: str, wrong: Array, cause: str) -> None:
        """Raise for the first wrong cell of a column, if there is one."""
        if wrong.any():
            row = int(np.argmax(wrong))
            line = self._heading.line + 2 + self._cells.index[row]
            raise InputError(f"line {line}, column {name}: '{self.text(name).iloc[row][:40]}' {cause}")

    def numbers(self, name: str) -> Array:
        text = self.text(name)
        missing = text.str.lower().isin(_MISSING).to_numpy()
        commas = text.str.contains(",", regex=False).to_numpy()
        if commas.any():
            if text.str.contains(".", regex=False).any():
                self.refuse(name, commas, "has a comma where the column also has points; use one decimal mark only")
            if self._heading.delimiter == "," and text[commas].str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all():
                self.refuse(name, commas, "may have a decimal comma or a thousands mark; use a decimal point")
            text = text.str.replace(",", ".", regex=False)
        try:
            values = pc.cast(pa.array(text.mask(missing), pa.string()), pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            values = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        self.refuse(name, ~np.isfinite(values) & ~missing, "is not a number")
        return values

    def times(self, name: str, day_column: str = "") -> Array:
        """As datetime64. `day_column` holds the dates where `name` holds only times of day."""
        text = self.text(name)
        if day_column and not text.str.contains(r"\d[-/.]\d+[-/.]\d|T").any():
            text = self.text(day_column) + " " + text
        which, spellings = pd.factorize(text)
        spellings = pd.Series(spellings).str.replace(r"(?i)\s*(Z|GPST?|\+00:?00)$", "", regex=True)
        spellings = spellings.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)

        def refuse(wrong: pd.Series, cause: str) -> None:
            self.refuse(name, wrong.to_numpy(bool)[which], cause)

        if spellings.str.fullmatch(r"[2-6]\d{4}([.,]\d+)?").all():  # a spreadsheet's days since 1900
            days = spellings.str.replace(",", ".").astype(float).to_numpy()
            return (_SERIAL_EPOCH + np.rint(days * 86_400).astype("timedelta64[s]"))[which]
        refuse(
            spellings.str.contains(r"(?i):\d\d(?:\.\d+)?\s*(?:[+-]\d\d:?\d\d|UTC?|GMT)$"),
            "has a time zone; times must be GPS time",
        )
        refuse(
            ~spellings.str.contains(r"\d[-/. ]\w+[-/., ]+\d|^\d{8}"),
            "is not a date and time; write 2003-10-30T21:38:30",
        )
        parts = spellings.str.extract(r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)\b").dropna()
        day_first = False
        if len(parts):
            first, second = parts[0].astype(int), parts[2].astype(int)
            day_first = bool((first > 12).any() or (parts[1] == ".").all())
            undecided = not day_first and not (second > 12).any() and (first != second).any()
            if undecided or (day_first and (second > 12).any()):
                refuse(
                    spellings.index.to_series().isin(parts.index), "may be day first or month first; write YYYY-MM-DD"
                )
            rest = spellings[parts.index].str.replace(r"^\d+[-/.]\d+[-/.]\d+,?", "", regex=True)
            year = parts[3].astype(int).map(lambda y: y if y >= 100 else y + (1900 if y >= 80 else 2000)).astype(str)
            month, day = (parts[2], parts[0]) if day_first else (parts[0], parts[2])
            spellings[parts.index] = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + rest
        times = pd.to_datetime(spellings, format="ISO8601", errors="coerce")
        if times.isna().any():
            times = pd.to_datetime(spellings, format="mixed", errors="coerce")
        refuse(times.isna(), "is not a date and time; write 2003-10-30T21:38:30")
        return times.to_numpy("datetime64[ms]")[which]
