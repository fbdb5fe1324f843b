"""Simulated networks of any size, with one receiver at each station."""

from datetime import datetime
from pathlib import Path

from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate
from iono_pipeline.simulation.sites import Site

FIRST_DAY = datetime(2003, 10, 29)


def sites(count: int) -> list[Site]:
    """In rows, over an area the size of the contiguous United States."""
    columns = round((2 * count) ** 0.5)
    rows = -(-count // columns)
    return [
        Site(f"{i:03}", Geodetic(28 + 20 * (i // columns) / rows, -122 + 50 * (i % columns) / columns, 0))
        for i in range(count)
    ]


def simulated(folder: Path, stations: int, hours: float, interval_s: int = 30) -> Path:
    """The folder of the network's files. It is made only once."""
    own = folder / f"{stations}-stations-{hours}-h-{interval_s}-s"
    if not own.exists():
        simulate(Scenario(sites(stations), FIRST_DAY, hours, interval_s, receivers=1), own)
    return own / RINEX_FOLDER


def warm_up(folder: Path) -> Path:
    """A network just large enough to use every kernel."""
    return simulated(folder, 12, 1)
