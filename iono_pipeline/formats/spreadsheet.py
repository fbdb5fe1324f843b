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
_ERROR_CELL = r"#+|#[A-Z/0]+[!?]|#N/A|#NV"
_TITLE_ROWS = 60
_QUOTED = re.compile(rb'"[^"\n]*"')


def column_key(name: str) -> str:
    """A column's name in a standard form. `Slant Delay (m)` and `slantDelay_m` are both `slant_delay_m`."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name).replace("°", "deg")
    return "_".join(re.findall(r"[a-z0-9]+", name.lower()))


@dataclass(frozen=True)
class Heading:
    """`titles` are the cells as written, and `names` their column keys."""

    line: int
    delimiter: str
    names: list[str]
    titles: list[str]


def find_heading(head: bytes, is_heading: Callable[[list[str]], bool]) -> Heading | None:
    """The first line whose column keys satisfy `is_heading`. Title rows before it are passed over."""
    for index, line in enumerate(head.split(b"\n")[:_TITLE_ROWS]):
        text = decoded(line).strip("\r").replace("\0", "").replace("\r", "")
        for delimiter in ",;\t| ":
            cells = text.split() if delimiter == " " else next(csv.reader([text[:4096]], delimiter=delimiter), [])
            if is_heading(names := [column_key(cell) for cell in cells]):
                return Heading(index, delimiter, names, [cell.strip() for cell in cells])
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
        self.names, self.titles = heading.names, heading.titles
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
            raise InputError(f"its rows do not match its heading: {' '.join(str(error).split())[:200]}") from None
        table = pa.table({name: pc.utf8_trim(cells[name], " \t'") for name in names}).to_pandas()
        first = table[names[0]]
        spellings = first.unique()
        comments = first.isin([cell for cell in spellings if cell.startswith("#")])
        if comments.any():  # a spreadsheet's #VALUE! or #### stands in a row of data, which must not vanish
            comments &= ~(first.str.fullmatch(_ERROR_CELL) & (table[names[1:]] != "").any(axis=1))
        like_titles = first.isin([cell for cell in spellings if cell and column_key(cell) in self.names])
        kept = table[(table != "").any(axis=1) & ~comments]
        self._cells = kept.drop(index=self._repeated_headings(table[like_titles & ~comments]))

    def _repeated_headings(self, candidates: pd.DataFrame) -> list[int]:
        """Those of these rows that repeat the heading. Tables that were joined must have one order of columns."""
        rows = []
        for row, *cells in candidates.itertuples():
            keys = [column_key(cell) for cell in cells]
            if keys == self.names:
                rows.append(row)
            elif len(set(filter(None, keys)) & set(self.names)) > 1:
                line = self._heading.line + 2 + row
                raise InputError(f"line {line} is a heading with other columns than the first; give the tables apart")
        return rows

    def _rectangular(self, body: bytes) -> bytes:
        """Pad rows whose empty last cells were trimmed, and drop empty cells beyond the heading."""
        delimiter, commas = self._heading.delimiter.encode(), len(self._heading.names) - 1
        bare = _QUOTED.sub(b"q", body) if b'"' in body else body  # a delimiter in quotes divides nothing
        if body.endswith(b"\n") and bare.count(delimiter) == commas * bare.count(b"\n") and b"\n\n" not in body:
            return body
        lines, bare_lines = (text.replace(b"\r", b"").split(b"\n") for text in (body, bare))
        if lines[-1].strip() and _is_cut(bare_lines, delimiter, commas):
            self.problems = (f"cut short in line {self._heading.line + 1 + len(lines)}",)
            lines.pop()
        for index, line in enumerate(lines):
            found = bare_lines[index].count(delimiter)
            if found < commas:
                lines[index] = line + delimiter * (commas - found)
            elif found > commas:
                lines[index] = line.removesuffix(delimiter * (found - commas))
        return b"\n".join(lines) + b"\n"

    def __len__(self) -> int:
        return len(self._cells)

    def text(self, name: str) -> pd.Series:
        return self._cells[str(self._heading.names.index(name))]

    def first_cell(self, name: str) -> str:
        return self.text(name).iloc[0]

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
