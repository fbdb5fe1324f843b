"""Random supertruth, and histograms made the plain way."""

from collections import Counter

import numpy as np
import pandas as pd

from benchmarks.in_memory import ReviewerInMemory
from iono_pipeline import Settings
from iono_pipeline.analyses.core.horizon_stations import PRESENT, stations_by_histogram
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.strata import Strata
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.products.method import Method
from iono_pipeline.stats.histogram import BINS, Histograms, bin_of
from iono_pipeline.truth.supertruth import StationTruth, Supertruth


def random_station(rng, name="AAA1", interval_s=30, epochs=300, satellites=5, place=(40, -100)):
    """Arcs of all lengths, with holes, both quiet and stormy."""
    satellite, index = (
        grid.ravel() for grid in np.meshgrid(np.arange(1, satellites + 1), np.arange(epochs), indexing="ij")
    )
    count, arc = len(index), np.cumsum((rng.random(len(index)) < 0.01) | (index == 0))
    delay_m = np.round(np.cumsum(rng.normal(0, 0.004 * interval_s, count) * (arc % 3)) + rng.normal(0, 0.01, count), 4)
    samples = Supertruth(
        time_s=index * float(interval_s),
        satellite=satellite.astype(np.int16),
        arc=arc,
        elevation_deg=rng.uniform(5, 90, count),
        azimuth_deg=rng.uniform(-40, 40, count) % 360,
        ipp_lat_deg=np.clip(place[0] + rng.normal(0, 9, count), -90, 90),
        ipp_lon_deg=(place[1] + rng.normal(0, 9, count) + 180) % 360 - 180,
        slant_delay_m=delay_m,
        vertical_delay_m=delay_m / 2,
        sigma_m=rng.choice([0.02, 0.1, 0.6], arc.max() + 1)[arc],
        votes=np.ones(count, np.uint8),
        bias_sigma_m=np.full(count, 0.1),
        code_delay_m=delay_m,
        divergence_m=delay_m,
        source=np.zeros(count, np.int16),
    )
    return StationTruth(name, Grid(interval_s), samples.take(rng.random(count) > 0.01), (f"{name}.obs",))


def unrounded_station(seed, **options):
    """Off the 0.1 mm steps, no error lies exactly on a bin's edge, where rounding would decide."""
    station = random_station(rng := np.random.default_rng(seed), **options)
    station.samples.slant_delay_m[:] += rng.normal(0, 1e-5, len(station.samples))
    return station


def assert_holds(histograms, values_by_row):
    """The histograms hold exactly these values, by group and position."""
    values_by_row = {row: np.abs(values) for row, values in values_by_row.items() if len(values)}
    assert set(zip(histograms.group, histograms.position, strict=True)) == set(values_by_row)
    for group, position, counts, maximum, _ in zip(*histograms.arrays().values(), strict=True):
        values = values_by_row[group, position]
        assert np.array_equal(counts, np.bincount(bin_of(values), minlength=len(counts)))
        assert abs(maximum - values.max()) < 1e-9


def _totals(partial):
    return {key: total for key, total in partial.sums.items() if key[0] != PRESENT}


def assert_same(one, other):
    assert (+Counter(one.tallies), _totals(one)) == (+Counter(other.tallies), _totals(other))
    assert stations_by_histogram(one.sums) == stations_by_histogram(other.sums)
    for name, values in one.histograms.arrays().items():
        assert np.array_equal(values, getattr(other.histograms, name)), name
    assert (list(one.leaders), list(one.strata)) == (list(other.leaders), list(other.strata))
    for name, leaders in one.leaders.items():
        pd.testing.assert_frame_equal(leaders.rows, other.leaders[name].rows, check_exact=True, check_dtype=False)
    for name, stratum in one.strata.items():
        assert_same(stratum, other.strata[name])


def analysed(analysis, stations, start_s=-1e6, end_s=1e10, strata=None, changes=()):
    """The partial of one map, and the method that finishes it."""
    method = Method.of_settings(analysis, Settings().changed(dict(changes)), stratified=False)
    block = Block(start_s, end_s, stations, 6728.1363, strata or Strata())
    return Partial.merge([analysis.map(block, *method.sections)]), method


def tables_of(analysis, stations, **options):
    partial, method = analysed(analysis, stations, **options)
    product = method.finish(partial, ReviewerInMemory(stations))
    return {name: table(product) for name, table in analysis.tables.items()}


def plain_windows(station, length_s=120):
    """For each window with a fit: its anchor row, horizon, linear error, slope and chi-square for each sample."""
    samples, step_s, rows = station.samples, station.grid.interval_s, []
    row_at = {key: row for row, key in enumerate(zip(samples.arc, samples.time_s, strict=True))}
    ages_s, delay_m = np.arange(-length_s + step_s, step_s, step_s), samples.slant_delay_m
    for (arc, time_s), row in row_at.items():
        if None not in (fitted := [row_at.get((arc, time_s + age_s)) for age_s in ages_s]):
            slope, level = np.polyfit(ages_s, delay_m[fitted], 1)
            square = (
                ((delay_m[fitted] - level - slope * ages_s) / np.minimum(samples.sigma_m[fitted], 0.03)) ** 2
            ).mean()
            for horizon_s in range(step_s, 200 + step_s, step_s):
                later = row_at.get((arc, time_s + horizon_s))
                error_m = np.nan if later is None else abs(delay_m[later] - delay_m[row] - slope * horizon_s)
                rows.append((row, time_s, horizon_s, error_m, 1e3 * abs(slope), square))
    return pd.DataFrame(rows, columns=["row", "time_s", "horizon_s", "error_m", "slope_mm_s", "square"])


def histogram_of(values, group="a", origin=""):
    counts = np.bincount(bin_of(values), minlength=BINS)[None, None]
    return Histograms.from_grid([group], [1], counts, np.array([[np.abs(values).max()]]), np.array([[origin]], object))
