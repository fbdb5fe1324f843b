"""Finding the published bias for the pair of codes that a receiver really used."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.code_biases import CodeBias, CodeBiases
from iono_pipeline.gnss.signals import SATELLITE_NAMES, frequency_hz, system_of
from iono_pipeline.gnss.time import DAY_S

BROADCAST = "broadcast"
_BROADCAST_SIGMA_NS = 0.5
# Chains are chosen by least cost: few links, Bias-SINEX first, and the broadcast only as a last resort.
_LINK_COST = {"bias-sinex": 1.0, "ionex": 2.1, "dcb": 2.2, BROADCAST: 50.0}
_UNKNOWN_LINK_COST = 20.0
# Components of one signal, whose biases differ by less than can be estimated.
_COMPONENTS = {
    "G": ("2SLX", "5IQX", "1SLX"),
    "J": ("2SLX", "5IQX"),
    "E": ("1BCX", "5IQX", "7IQX"),
    "C": ("1DPX", "5DPX"),
}


@dataclass(frozen=True, eq=False)
class BiasProduct:
    """`source` is `bias-sinex`, `ionex`, `dcb` or `broadcast`."""

    source: str
    file: str
    biases: CodeBiases


@dataclass(frozen=True)
class Published:
    """A bias from products. It is not `exact` if it belongs to other codes on the same two bands."""

    bias_ns: float
    sigma_ns: float
    sources: tuple[str, ...]
    files: tuple[str, ...]
    exact: bool


@dataclass(frozen=True)
class _Link:
    to: str
    cost: float
    bias_ns: float = 0.0
    sigma_ns: float = 0.0
    product: BiasProduct | None = None


class PublishedBiases:
    """The products that hold for one day. Biases chain: C1C-C2W is (C1W-C2W) - (C1W-C1C)."""

    def __init__(self, products: Sequence[BiasProduct], day: int) -> None:
        noon_s = (day + 0.5) * DAY_S
        self._rows: dict[tuple[str, str], dict[BiasProduct, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._found: dict[tuple[str, str, str], Published | None] = {}
        for product in products:
            biases = product.biases
            for row in np.flatnonzero((biases.start_s <= noon_s) & (noon_s < biases.end_s)).tolist():
                self._rows[biases.owner[row], biases.system[row]][product].append(row)

    def satellites(self, system: str) -> list[str]:
        return sorted(owner for owner, its_system in self._rows if its_system == system and len(owner) == 3)

    def _links(self, owner: str, system: str) -> dict[str, list[_Link]]:
        """Made on demand, as a product lists hundreds of receivers that a network does not have."""
        links = defaultdict(list)
        for product, rows in self._rows.get((owner, system), {}).items():
            for row in product.biases.take(np.array(rows)).rows():
                cost = _LINK_COST[product.source]
                second = row.second or product.file  # absolute biases compare only within their own product
                links[row.first].append(_Link(second, cost, row.bias_ns, row.sigma_ns, product))
                links[second].append(_Link(row.first, cost, -row.bias_ns, row.sigma_ns, product))
        return links

    def find(self, owner: str, system: str, signals: str) -> Published | None:
        """The bias of a satellite or receiver on a pair of codes, by the best chain of products, if there is one."""
        if (owner, system, signals) not in self._found:
            self._found[owner, system, signals] = self._search(owner, system, signals)
        return self._found[owner, system, signals]

    def _search(self, owner: str, system: str, signals: str) -> Published | None:
        links = self._links(owner, system)
        if not links:
            return None
        first, second = signals.split("-")
        codes = {*links, first, second}
        queue: list[tuple[float, int, str, tuple[_Link, ...]]] = [(0.0, 0, first, ())]
        seen, pushed = set(), 0
        while queue:
            cost, _, code, chain = heapq.heappop(queue)
            if code == second:
                return _published(chain)
            if code not in seen:
                seen.add(code)
                for link in [*links.get(code, ()), *_same_band(system, code, sorted(codes))]:
                    pushed += 1
                    heapq.heappush(queue, (cost + link.cost, pushed, link.to, (*chain, link)))
        return None


def _same_band(system: str, code: str, codes: Sequence[str]) -> list[_Link]:
    links = []
    for other in codes:
        if len(other) == len(code) == 3 and other[:2] == code[:2] and other != code:
            alike = any(code[1] == c[0] and {code[2], other[2]} <= set(c[1:]) for c in _COMPONENTS.get(system, ()))
            links.append(_Link(other, 0.5 if alike else _UNKNOWN_LINK_COST))
    return links


def _published(chain: Sequence[_Link]) -> Published:
    products = [link.product for link in chain if link.product]
    return Published(
        sum(link.bias_ns for link in chain),
        float(np.hypot.reduce([link.sigma_ns for link in chain])),
        tuple(dict.fromkeys(product.source for product in products)),
        tuple(dict.fromkeys(product.file for product in products if product.file)),
        exact=all(link.product or link.cost < _UNKNOWN_LINK_COST for link in chain),
    )


def broadcast_biases(ephemerides: Ephemerides, day: int) -> BiasProduct:
    """The day's median group delays as differential biases, shifted so that each system's sum to zero."""
    start_s = day * DAY_S
    today = (ephemerides.time_s >= start_s) & (ephemerides.time_s < start_s + DAY_S)
    values: dict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
    for satellite in np.unique(ephemerides.satellite).tolist():
        of_satellite = ephemerides.satellite == satellite
        rows = next(
            rows
            for rows in (of_satellite & today & ephemerides.healthy, of_satellite & today, of_satellite)
            if rows.any()
        )
        system = system_of(satellite)
        for first, second, column, factor in _group_delays(system):
            delays_s = ephemerides.parameters[rows, column]
            if system == "E":  # F/NAV records leave the second delay at zero
                delays_s = delays_s[delays_s != 0] if delays_s.any() else delays_s
            if abs(delay_s := np.median(delays_s)) < 1e-6:
                values[system, first, second][SATELLITE_NAMES[satellite]] = factor * delay_s * 1e9
    biases = []
    for key, by_name in values.items():
        if any(by_name.values()):  # some converters write zeros for all
            mean_ns = np.mean([*by_name.values()])
            for name, value_ns in by_name.items():
                biases.append(CodeBias(name, *key, start_s, start_s + DAY_S, value_ns - mean_ns, _BROADCAST_SIGMA_NS))
    return BiasProduct(BROADCAST, "", CodeBiases.from_rows(biases))


def _group_delays(system: str) -> list[tuple[str, str, int, float]]:
    """The codes that each broadcast delay lies between, its place in the record, and its factor."""

    def factor(band: str) -> float:
        return 1 - (frequency_hz(system, "1") / frequency_hz(system, band)) ** 2

    first_delay, second_delay = kepler.GROUP_DELAY, kepler.SECOND_GROUP_DELAY
    if system == "G":
        return [("C1W", "C2W", first_delay, factor("2"))]
    if system == "J":
        return [("C1C", "C2X", first_delay, factor("2"))]
    if system == "E":
        return [("C1X", "C5X", first_delay, factor("5")), ("C1X", "C7X", second_delay, factor("7"))]
    return [("C2I", "C6I", first_delay, 1.0), ("C7I", "C6I", second_delay, 1.0)] if system == "C" else []
