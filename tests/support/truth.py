"""Random supertruth, and histograms made the plain way."""

import numpy as np

from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.stats.histogram import bin_of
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


def assert_holds(histograms, values_by_row):
    """The histograms hold exactly these values, by group and position."""
    values_by_row = {row: np.abs(values) for row, values in values_by_row.items() if len(values)}
    assert set(zip(histograms.group, histograms.position, strict=True)) == set(values_by_row)
    for group, position, counts, maximum, _ in zip(*histograms.arrays().values(), strict=True):
        values = values_by_row[group, position]
        assert np.array_equal(counts, np.bincount(bin_of(values), minlength=len(counts)))
        assert abs(maximum - values.max()) < 1e-9


def assert_same(one, other):
    assert one.tallies == other.tallies
    for name, values in one.histograms.arrays().items():
        assert np.array_equal(values, getattr(other.histograms, name)), name
