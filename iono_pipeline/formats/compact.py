"""Compact (Hatanaka) RINEX. A regular file is decoded straight into arrays, and any other by way of plain text."""

import warnings
from dataclasses import dataclass, replace

import hatanaka

from iono_pipeline.errors import InputError
from iono_pipeline.formats.compact_parser import CompactParser, IrregularError
from iono_pipeline.formats.observation import ObservationFile, parse_observations
from iono_pipeline.formats.rinex_header import read_header


@dataclass(frozen=True)
class Expanded:
    text: bytes
    problems: tuple[str, ...]


def parse_compact(data: bytes, systems: str, kinds: str) -> ObservationFile:
    try:
        return CompactParser(data, systems, kinds).parse()
    except (IrregularError, InputError):
        return parse_expanded(data, systems, kinds)


def parse_expanded(data: bytes, systems: str, kinds: str) -> ObservationFile:
    """The slow way, which can salvage a damaged file and say what is wrong with it."""
    expanded = expand(data)
    observations = parse_observations(expanded.text, systems, kinds)
    return replace(observations, problems=expanded.problems + observations.problems)


def expand(data: bytes) -> Expanded:
    """Keep every whole epoch of a file that is cut short, and all that can be recovered after damage."""
    try:
        return _convert(data, ())
    except hatanaka.HatanakaException:
        pass
    whole = data[: _end_of_whole_epochs(data)]
    lines = whole.count(b"\n")
    try:
        return _convert(whole, (f"cut short or damaged after line {lines}",))
    except hatanaka.HatanakaException as error:
        raise InputError(f"its Hatanaka compression is damaged: {' '.join(str(error).split())[:200]}") from None


def _convert(data: bytes, problems: tuple[str, ...]) -> Expanded:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        text = hatanaka.crx2rnx(data, skip_strange_epochs=True)
    complaints = [" ".join(str(w.message).split())[:200] for w in caught if w.category is UserWarning]
    return Expanded(text, (*problems, *(f"damaged epochs left out ({complaint})" for complaint in complaints[:1])))


def _end_of_whole_epochs(data: bytes) -> int:
    """Follow the satellite counts, which each epoch line gives as a change from the last."""
    offset = read_header(data).end
    lines = data[offset:].split(b"\n")[:-1]
    flag_at = 31 if data.lstrip()[:1] == b"3" else 28
    epoch, line = bytearray(b" " * 4), 0
    while line < len(lines):
        if lines[line][:1] in (b"&", b">"):
            epoch = bytearray(b" " * 4)
        for i, byte in enumerate(lines[line][flag_at : flag_at + 4].rstrip(b"\r")):
            if byte != ord(" "):
                epoch[i] = ord(" ") if byte == ord("&") else byte
        if not epoch[1:].strip().isdigit():
            break
        following = line + int(epoch[1:]) + (2 if epoch[:1] in b"01" else 1)
        if following > len(lines):
            break
        offset += sum(len(text) + 1 for text in lines[line:following])
        line = following
    return offset
