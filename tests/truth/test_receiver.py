from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.errors import InputError
from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.truth.ledger import RECEIVER_REASONS, Ledger
from iono_pipeline.truth.levelling import UNLEVELLED_SIGMA_M, elevation_sine, level_arcs
from iono_pipeline.truth.position import Position
from iono_pipeline.truth.tracks import build_tracks


def longest(receiver):
    return np.bincount(receiver.table.satellite).argmax()


def test_every_sample_is_kept_or_counted_under_one_reason(receiver):
    satellites = np.unique(receiver.table.satellite)
    receiver.table.values[::50, 1] = np.nan
    receiver.table = receiver.table.take(np.r_[0 : len(receiver.table), 0:100])
    records = receiver.ephemerides.take(receiver.ephemerides.satellite != satellites[0])
    records.parameters[records.satellite == satellites[1], kepler.HEALTH] = 1
    receiver.orbits = Orbits([records])
    arcs, counts = receiver.process(use_unhealthy=False).arcs, receiver.ledger.counts
    assert counts["read"] == len(receiver.table) == len(arcs) + sum(counts[reason] for reason in RECEIVER_REASONS)
    assert all(
        counts[reason] for reason in ("duplicate", "no_signal_pair", "no_orbit", "unhealthy", "below_mask", "short_arc")
    )


@pytest.mark.parametrize("error_m", [None, 300, 2e6])
def test_a_missing_or_wrong_position_comes_from_a_code_fix(receiver, error_m):
    true_m = receiver.position.ecef_m
    receiver.position = Position(np.zeros(3) if error_m is None else true_m + error_m, "header")
    found = receiver.process().position
    assert found.source == "code fix"
    assert np.linalg.norm(found.ecef_m - true_m) < 2


def test_a_slightly_wrong_position_is_kept_and_cuts_nothing(receiver):
    arcs = len(np.unique(receiver.process().arcs.arc))
    receiver.position = Position(receiver.position.ecef_m + 20, "header")
    result = receiver.process()
    assert (result.position.source, len(np.unique(result.arcs.arc))) == ("header", arcs)


def test_a_receiver_that_fits_no_fixed_position_is_refused(receiver):
    receiver.retag(60)
    with pytest.raises(InputError, match="moving or in orbit, or its time tags are wrong"):
        receiver.process()


def test_levelling_weighs_by_elevation_and_leaves_out_outliers():
    elevation_deg, offsets_m = np.array([30.0, 90, 90, 90]), np.array([1.5, 1, 1, 50])
    levels = level_arcs(np.zeros(4, int), np.arange(4) * 30.0, offsets_m, elevation_sine(elevation_deg), 300)
    assert levels.offset_m == pytest.approx((0.25 * 1.5 + 2) / 2.25)


def test_sigma_covers_the_levelling_error_of_correlated_multipath():
    rng, arcs, length = np.random.default_rng(0), 300, 120
    noise_m = np.empty((arcs, length))
    noise_m[:, 0] = rng.normal(0, 0.5, arcs)
    for k in range(1, length):
        noise_m[:, k] = np.exp(-0.1) * noise_m[:, k - 1] + rng.normal(0, 0.5 * np.sqrt(1 - np.exp(-0.2)), arcs)
    arc, time_s = np.repeat(np.arange(arcs), length), np.tile(np.arange(length) * 30.0, arcs)
    levels = level_arcs(arc, time_s, noise_m.ravel(), np.ones(len(arc)), 300)
    assert np.std(levels.offset_m / levels.sigma_m) == pytest.approx(1, abs=0.2)


def test_steady_but_wild_code_does_not_give_a_confident_wrong_level(receiver):
    satellite, before = longest(receiver), receiver.process().arcs
    receiver.table.flags[receiver.after(200, satellite) & ~receiver.after(201), 1] = 1
    receiver.table.flags[receiver.after(260, satellite) & ~receiver.after(261), 1] = 1
    receiver.table.values[receiver.after(200, satellite) & ~receiver.after(260), 2] += 150
    after = receiver.process().arcs
    spoiled = (
        (after.satellite == satellite)
        & (after.time_s >= receiver.epochs_s[200])
        & (after.time_s < receiver.epochs_s[260])
    )
    assert (spoiled.sum(), set(after.level_sigma_m[spoiled])) == (60, {UNLEVELLED_SIGMA_M})
    assert np.diff(after.slant_delay_m[spoiled]) == pytest.approx(np.diff(before.slant_delay_m[spoiled]))


def test_an_intermittent_better_code_does_not_cut_the_arcs(receiver):
    table = receiver.table
    sparse = np.where(np.arange(len(table)) % 7 == 0, table.values[:, 0], np.nan)
    wider = replace(
        table,
        codes=("C1C", *table.codes[1:], "C1W"),
        values=np.column_stack([table.values, sparse]),
        flags=np.column_stack([table.flags, table.flags[:, 0]]),
    )
    assert build_tracks([wider], {}, Ledger(0)).signal_names == ("C1C-C2W",)


def test_pieces_and_overlaps_merge_to_the_same_measurements(receiver):
    table = receiver.table
    pieces = [table.take(slice(2000, None)), table.take(slice(0, 2500)), table.take(slice(100, 300))]
    whole, merged = (build_tracks(parts, {}, Ledger(0)).measurements for parts in ([table], pieces))
    assert np.array_equal(merged.carrier_delay_m, whole.carrier_delay_m)
