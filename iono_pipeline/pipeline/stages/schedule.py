"""Dealing the inventory's pieces out to the days that need them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.pipeline.stages.inventory import Inventory
from iono_pipeline.pipeline.stages.missing_inputs import orbit_advice
from iono_pipeline.pipeline.stages.naming import name_receivers
from iono_pipeline.pipeline.stages.outcomes import Note
from iono_pipeline.pipeline.stages.pieces import Piece
from iono_pipeline.truth.receiver import MARGIN_S


@dataclass(frozen=True)
class DayInputs:
    """All that a day's receivers, biases and votes take from the files.

    Each receiver's pieces include those of the neighbouring days that give it margins. `navigation` and `precise`
    are units of orbits, which give the channels of the GLONASS satellites `with_channel`. `orbit_advice` follows the
    words "no orbits for".
    """

    day: int
    receivers: Mapping[str, Sequence[Piece]]
    tables: Sequence[Piece]
    bias_products: Sequence[Piece]
    navigation: Sequence[str]
    precise: Sequence[str]
    with_channel: Sequence[int]
    orbit_advice: str

    @property
    def piece_units(self) -> list[str]:
        pieces = chain(*self.receivers.values(), self.tables, self.bias_products)
        return [*(piece.unit for piece in pieces), *self.navigation, *self.precise]


class Schedule:
    """`days` are those with observations or delays. `notes` say which orbits they use, and who was renamed."""

    def __init__(self, inventory: Inventory) -> None:
        named, self.notes = name_receivers(inventory.pieces["observation"])
        self._observations: dict[int, dict[str, list[Piece]]] = defaultdict(dict)
        for receiver, pieces in named.items():
            for piece in sorted(pieces, key=lambda piece: (piece.first_s, piece.unit)):
                self._observations[piece.day].setdefault(receiver, []).append(piece)
        self._tables: dict[int, list[Piece]] = defaultdict(list)
        for piece in sorted(inventory.pieces["delays"], key=lambda piece: (-piece.samples, piece.unit)):
            self._tables[piece.day].append(piece)
        self.days = sorted({*self._observations, *self._tables})

        self._orbits: dict[tuple[str, int], list[Piece]] = defaultdict(list)
        for kind in ("navigation", "sp3"):
            # Where precise files overlap, the first one counts: the choice must not depend on the order of the inputs.
            for piece in sorted(inventory.pieces[kind], key=lambda piece: piece.unit):
                for day in piece.days:
                    self._orbits[kind, day].append(piece)
                if not self._observations.keys().isdisjoint(piece.days):
                    self.notes.append(Note(piece.unit, "used"))
        self._orbit_days = {day for _, day in self._orbits}
        products = inventory.pieces["bias"] + inventory.pieces["ionex"]
        self._bias_products = sorted(products, key=lambda piece: (piece.file_name, piece.unit))

    @property
    def receivers_per_day(self) -> float:
        receiver_days = sum(map(len, (*self._observations.values(), *self._tables.values())))
        return receiver_days / len(self.days) if self.days else 1

    def receivers_on(self, day: int) -> list[str]:
        return list(self._observations.get(day, ()))

    def inputs(self, day: int) -> DayInputs:
        navigation, precise = (self._orbits.get((kind, day), []) for kind in ("navigation", "sp3"))
        return DayInputs(
            day,
            {receiver: list(self._with_margins(receiver, day)) for receiver in self.receivers_on(day)},
            self._tables.get(day, []),
            [piece for piece in self._bias_products if piece.first_day <= day <= piece.last_day],
            [piece.unit for piece in navigation],
            [piece.unit for piece in precise],
            sorted({satellite for piece in navigation for satellite in piece.with_channel}),
            orbit_advice(day, self._orbit_days),
        )

    def _with_margins(self, receiver: str, day: int) -> Iterator[Piece]:
        before, today, after = (self._observations.get(day + step, {}).get(receiver, []) for step in (-1, 0, 1))
        yield from (piece for piece in before if piece.last_s >= day * DAY_S - MARGIN_S)
        yield from today
        yield from (piece for piece in after if piece.first_s <= (day + 1) * DAY_S + MARGIN_S)
