"""Which receiver an observation file belongs to, and which station a receiver belongs to."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from iono_pipeline.columns import Array
from iono_pipeline.gnss.cross_correlation import cross_correlates
from iono_pipeline.pipeline.inventory import Piece
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.stations import group_stations

_RINEX_NAME = re.compile(r"([A-Z0-9]{4})(\d\d[A-Z]{3}_[RSU]_\d{11}|\d{3}[0A-X](\d\d)?\.\d\d[OD])")
_NO_MARKER = re.compile(r"|0+|UNKNOWN.*|DEFAULT.*|NONE|NA|MARKER(NAME)?")


def _letters(text: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", text.upper())


def _known(text: str) -> str:
    return "" if _NO_MARKER.fullmatch(_letters(text)) else _letters(text)


def number_instruments(pieces: Sequence[Piece], today: Sequence[Piece]) -> list[int]:
    """For each piece, 0 if the day's main instrument made it, and otherwise a number for its own.

    An instrument is known by its serial. One that is upgraded from cross-correlation becomes another.
    """
    largest = max(today, key=lambda piece: piece.about["samples"])
    main_serial = _known(largest.about["serial"])

    def instrument(piece: Piece) -> tuple[str, bool]:
        serial = (_known(piece.about["serial"]) or main_serial) if main_serial else ""
        return serial, cross_correlates(piece.about.get("receiver_type") or largest.about.get("receiver_type", ""))

    order = list(dict.fromkeys(map(instrument, [largest, *pieces])))
    return [order.index(instrument(piece)) for piece in pieces]


def receiver_id(marker: str, file_name: str) -> str:
    """A marker that is an id, else the id in a standard file name, else the start of the marker or of the name."""
    marker_id = _known(marker)
    if marker_id and re.match(r"[A-Z0-9]{4}(\d\d[A-Z]{3})?(\s|$)", marker.upper()):
        return marker_id[:4]
    if standard := _RINEX_NAME.match(file_name.upper()):
        return standard[1]
    return marker_id[:4] or _letters(file_name.partition(".")[0])[:4] or "SITE"


def name_receivers(pieces: Sequence[Piece]) -> dict[str, list[Piece]]:
    """The pieces of each receiver. Different receivers that ran at once under one id get ids of their own."""
    by_id = defaultdict(list)
    for piece in pieces:
        by_id[receiver_id(piece.about["marker"], piece.entry.name)].append(piece)
    named: dict[str, list[Piece]] = {}
    for name, own in sorted(by_id.items()):
        first, *others = _simultaneous(own)
        named[name] = first
        for number, group in enumerate(others, 2):
            by_file = receiver_id("", group[0].entry.name)
            free = _RINEX_NAME.match(group[0].entry.name.upper()) and by_file not in by_id and by_file not in named
            named[other := by_file if free else f"{name}-{number}"] = group
            for piece in group:
                piece.entry.remarks.append(f"named {other}, because another receiver ran as {name} at the same time")
    return named


def _identity(piece: Piece) -> tuple[str, str, tuple[float, ...]]:
    return piece.about["marker"].upper(), piece.about["serial"], tuple(piece.about["position_m"])


def _simultaneous(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """Split where pieces overlap in time and their headers show another instrument or place."""
    by_identity = defaultdict(list)
    for piece in pieces:
        by_identity[_identity(piece)].append(piece)
    groups: list[dict[int, list[Piece]]] = []
    for own in by_identity.values():
        group = next((g for g in groups if not any(_clash(a, b) for a in own for b in g[a.about["day"]])), None)
        if group is None:
            group = defaultdict(list)
            groups.append(group)
        for piece in own:
            group[piece.about["day"]].append(piece)
    return [[piece for day in group.values() for piece in day] for group in groups]


def _clash(one: Piece, other: Piece) -> bool:
    if min(one.about["last_s"], other.about["last_s"]) - max(one.about["first_s"], other.about["first_s"]) < 60:
        return False
    (marker, serial, position), (other_marker, other_serial, other_position) = _identity(one), _identity(other)
    serials = list(filter(None, map(_known, (serial, other_serial))))
    apart_m = math.dist(position, other_position) if any(position) and any(other_position) else 0
    if len(serials) == 2:
        return serials[0] != serials[1] or apart_m > 1000
    return apart_m > (10 if marker == other_marker else 1)


def name_stations(
    positions_m: Mapping[int, Mapping[str, Array]], settings: VotingSettings
) -> dict[int, dict[str, list[str]]]:
    """Each day's stations. One keeps its name on a day when the receiver that it is named after is absent."""
    first_seen: dict[str, Array] = {}
    for day in sorted(positions_m, reverse=True):
        first_seen |= positions_m[day]
    lasting = {name: station for station, names in group_stations(first_seen, settings).items() for name in names}
    stations = {}
    for day, present in positions_m.items():
        groups = group_stations(present, settings)
        names = [lasting[receivers[0]] for receivers in groups.values()]
        stations[day] = dict(zip(names, groups.values(), strict=True)) if len(set(names)) == len(names) else groups
    return stations
