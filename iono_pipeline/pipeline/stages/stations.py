"""Grouping a day's receivers and delay tables into stations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.pipeline.stages.outcomes import Note
from iono_pipeline.pipeline.stages.pieces import Piece
from iono_pipeline.pipeline.stages.receivers import Receiver
from iono_pipeline.pipeline.stages.schedule import DayInputs
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.stations import group_stations


@dataclass(frozen=True)
class Station:
    """A station-day has `receivers`, or else `tables` of delays."""

    name: str
    day: int
    receivers: Sequence[Receiver] = ()
    tables: Sequence[Piece] = ()

    @property
    def simulated(self) -> bool:
        pieces = [*self.tables, *(piece for receiver in self.receivers for piece in receiver.own_pieces)]
        return any(piece.simulated for piece in pieces)

    @property
    def position_m(self) -> Sequence[float]:
        return self.receivers[0].result.position_m

    @property
    def receiver_units(self) -> dict[str, str]:
        return {receiver.name: receiver.unit for receiver in self.receivers}


def form_stations(
    inputs: DayInputs, receivers: Sequence[Receiver], lasting_names: Mapping[str, str], settings: VotingSettings
) -> tuple[list[Station], list[Note]]:
    """The day's stations by name, and notes on the tables that were passed over: RINEX files count before them."""
    working = {receiver.name: receiver for receiver in receivers if not receiver.refusal}
    positions_m = {name: np.array(receiver.result.position_m) for name, receiver in working.items()}
    stations = {
        station: Station(station, inputs.day, [working[name] for name in names])
        for station, names in name_stations(positions_m, lasting_names, settings).items()
    }
    tables, notes = defaultdict(list), []
    for piece in inputs.tables:
        if piece.station in working or piece.station in stations:
            notes.append(Note(piece.unit, "duplicate", "the RINEX files"))
        else:
            tables[piece.station].append(piece)
    stations |= {name: Station(name, inputs.day, tables=pieces) for name, pieces in tables.items()}
    return [stations[name] for name in sorted(stations)], notes


def name_stations(
    positions_m: Mapping[str, Array], lasting_names: Mapping[str, str], settings: VotingSettings
) -> dict[str, list[str]]:
    """The receivers of each of a day's stations.

    `lasting_names` gives each receiver's station in the whole event. So a station keeps its name on a day when the
    receiver that it is named after is absent.
    """
    groups = group_stations(positions_m, settings)
    names = [lasting_names.get(receivers[0], station) for station, receivers in groups.items()]
    return dict(zip(names, groups.values(), strict=True)) if len(set(names)) == len(names) else groups
