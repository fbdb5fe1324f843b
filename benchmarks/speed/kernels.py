"""The compiled kernels against their yardsticks, on a simulated storm."""

import gzip
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_data import BELE, DATA, DGAR
from iono_pipeline.analyses.core.shape import Analysis, Block
from iono_pipeline.analyses.core.spatial import SpatialSettings, spatial_samples
from iono_pipeline.analyses.decorrelation import DECORRELATION
from iono_pipeline.analyses.decorrelation.pairs import Pairing
from iono_pipeline.analyses.prediction import PREDICTION
from iono_pipeline.analyses.prediction import kernel as error_kernel
from iono_pipeline.cli.processing import waas_sites
from iono_pipeline.formats.compact import expand
from iono_pipeline.formats.delays import parse_delays
from iono_pipeline.formats.observation import parse_observations
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.simulation.scenario import TRUE_DELAYS, Scenario, simulate
from iono_pipeline.truth.imported import from_table
from iono_pipeline.truth.supertruth import StationTruth


def ratio(work: Callable[[], object], yardstick: Callable[[], object], rounds: int = 40) -> float:
    """The best times of each, taken in turns so that both meet the same machine."""
    best = [np.inf, np.inf]
    for _ in range(rounds):
        for index, function in enumerate((work, yardstick)):
            started = time.process_time()
            function()
            best[index] = min(best[index], time.process_time() - started)
    return best[0] / best[1]


def _bincount(count: int) -> Callable[[], object]:
    integers = np.random.default_rng(0).integers(0, 2000, count)
    return lambda: np.bincount(integers)


def _stations(folder: Path) -> list[StationTruth]:
    """True delays with 3 mm of noise, which spreads the errors over the bins as real data do."""
    table: pd.DataFrame = parse_delays((folder / TRUE_DELAYS).read_bytes()).table.query("elevation_deg >= 5")
    table["slant_delay_m"] += np.random.default_rng(0).normal(0, 0.003, len(table))
    samples = {
        name: from_table(rows.assign(sigma_m=0.1), np.zeros(len(rows), int)) for name, rows in table.groupby("station")
    }
    return [StationTruth(name, Grid(5), own, ("",)) for name, own in samples.items()]


def _row(
    name: str, count: int, kernel: Callable[[], object], analysis: Analysis, block: Block, target: str
) -> dict[str, object]:
    yardstick = _bincount(count)
    whole = ratio(lambda: analysis.map(block, analysis.settings()), yardstick)
    return {
        "work": name,
        "items": count,
        "kernel": ratio(kernel, yardstick),
        "with laying out and origins": whole,
        "target": target,
    }


def prediction(folder: Path) -> dict[str, object]:
    sites = waas_sites()
    simulate(Scenario(sites[:1], datetime(2003, 10, 29), hours=24, receivers=1), folder)
    (station,) = _stations(folder)
    samples, column = station.samples, station.grid.index(station.samples.time_s % 86_400)
    delay, arc, sigma = np.zeros((31, 17_320)), np.full((31, 17_320), -1), np.full((31, 17_320), 0.1)
    delay[samples.satellite, column], arc[samples.satellite, column] = samples.slant_delay_m, samples.arc

    def kernel() -> np.ndarray:
        return error_kernel.count_errors(
            delay, arc, *error_kernel.fit_lines(delay, arc, sigma, 24, 0.015, np.array([36.0])), 0, 17_280, 40
        )[0]

    return _row(
        "five prediction models, a 5 s station-day",
        int(kernel()[0].sum()),
        kernel,
        PREDICTION,
        Block(0, np.inf, [station], 6728),
        "at most 3",
    )


def decorrelation(folder: Path) -> dict[str, object]:
    simulate(
        Scenario(waas_sites(), interval_s=30, receivers=1),
        folder,
    )
    stations = _stations(folder)
    found = spatial_samples(Block(0, np.inf, stations, 6728), SpatialSettings())
    pairing, cells = Pairing(found, 6728, 100, 3000, 15), found.cells

    def kernel() -> np.ndarray:
        return pairing.by_stratum(cells)[0].counts

    return _row(
        "pairs, 25 stations for 3 hours",
        int(kernel().sum()),
        kernel,
        DECORRELATION,
        Block(0, np.inf, stations, 6728),
        "at most 1.5",
    )


def parsing(folder: Path) -> list[dict[str, object]]:
    texts = {"simulated 5 s day, RINEX 3": gzip.decompress(next(folder.glob("rinex/*_GO.*")).read_bytes())}
    if DATA.is_dir():
        texts["BELE, RINEX 3"] = expand(gzip.decompress(BELE.read_bytes())).text
        texts["DGAR, RINEX 2"] = gzip.decompress(DGAR.read_bytes())
    rows = []
    for name, text in texts.items():
        packed = gzip.compress(text, 6)
        every, used = (
            ratio(lambda: parse_observations(text, *wanted), lambda: gzip.decompress(packed))  # noqa: B023 (called at once)
            for wanted in ((), ("G", "CL"))
        )
        rows.append(
            {
                "file": name,
                "MB": len(text) / 1e6,
                "every field": every,
                "GPS code and carrier": used,
                "target": "at most 1",
            }
        )
    return rows
