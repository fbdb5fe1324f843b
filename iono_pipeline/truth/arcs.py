"""From a receiver's bridged carrier delay to levelled arcs on a grid, with the witnesses of each step."""

from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.sampling import GRID_TOLERANCE_S, Epochs, Grid, local_interval_s
from iono_pipeline.truth.bridges import Basis, Bridged
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.levelling import Levels, arc_means, elevation_sine, guess_missing_levels, level_arcs, wild_code
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.search import Slips
from iono_pipeline.truth.slips.third import third_steps_m
from iono_pipeline.truth.windows import Thinning


@dataclass(frozen=True, eq=False)
class Arcs(Columns):
    """Levelled samples on a grid, sorted by satellite and time.

    `code_delay_m` and `divergence_m` are independent witnesses of `slant_delay_m`. The divergence is
    (code - carrier)/2 on the first signal alone, shifted onto the delay in each arc.

    The last four are of the step from the sample before: its `Basis`, the same step by a third frequency, the jump of
    the ionosphere-free carrier, and how many unflagged slips were found in between.
    """

    time_s: Array
    satellite: Array
    arc: Array
    signals: Array
    source: Array
    elevation_deg: Array
    azimuth_deg: Array
    slant_delay_m: Array
    level_sigma_m: Array
    code_delay_m: Array
    divergence_m: Array
    step_basis: Array
    third_step_m: Array
    range_jump_m: Array
    slips: Array


def levelled_arcs(
    data: Measurements, sky: Sky, slips: Slips, bridged: Bridged, settings: ArcSettings, ledger: Ledger
) -> tuple[Arcs, float | None]:
    """Every sample at the full rate, and the receiver's code noise. The delay is NaN outside long enough arcs."""
    arc = np.cumsum(bridged.cut > 0, dtype=np.int32) - 1
    group = np.cumsum(bridged.new_level, dtype=np.int32) - 1
    # Each pair of codes has biases of its own, so samples that share a level take it from one pair.
    signals = _commonest(data.signals, group, slips.steps.paired)
    code_m = np.where(signals == data.signals, data.code_delay_m, np.nan)

    range_error_m = data.ionosphere_free(data.first_code_m, data.second_code_m) - sky.path_m
    sine = elevation_sine(sky.elevation_deg)
    wild = wild_code(data.satellite, data.epochs, range_error_m, sine)
    ledger.add("wild_code", data.time_s[wild])
    # Storms make hundreds of arcs that are too short to keep, and levelling each would cost more than all the others.
    carrier_m = np.where(_long_enough(group, data.time_s, settings.min_arc_s), bridged.delay_m, np.nan)
    offsets_m = np.where(wild, np.nan, code_m - carrier_m)
    levels = level_arcs(group, data.time_s, offsets_m, sine, settings.multipath_time_s)
    levels = _with_doubt(levels, group, bridged.doubt_m, np.where(np.isnan(offsets_m), 0, sine**2))
    levels = guess_missing_levels(levels, group, data.epochs, carrier_m, sky.elevation_deg)
    delay_m = carrier_m + levels.offset_m

    first_code = np.zeros(data.signals.max() + 1, np.int16)
    first_code[data.signals] = data.first_code
    divergence_m = np.where(first_code[signals] == data.first_code, slips.divergence_m, np.nan)
    divergence_m += arc_means(arc, delay_m - divergence_m, sine)
    by_pair = (bridged.basis == Basis.PAIR) & (bridged.cut == 0)
    third_step_m = np.full(len(data), np.nan)
    if (data.third_signal >= 0).any():
        third_step_m = np.where((data.third_hz != data.second_hz) & by_pair, third_steps_m(data), np.nan)
    arcs = Arcs(
        time_s=data.time_s,
        satellite=data.satellite,
        arc=arc,
        signals=signals,
        source=data.source,
        elevation_deg=sky.elevation_deg,
        azimuth_deg=sky.azimuth_deg,
        slant_delay_m=delay_m,
        level_sigma_m=levels.sigma_m,
        code_delay_m=code_m,
        divergence_m=divergence_m,
        step_basis=bridged.basis,
        third_step_m=third_step_m,
        range_jump_m=np.where(by_pair, slips.carrier.jumps.jump, np.nan),
        slips=slips.unflagged.astype(np.uint8),
    )
    return arcs, levels.code_noise_m


def _long_enough(arc: Array, time_s: Array, min_arc_s: float) -> Array:
    """For each row, whether its arc lasts that long. Arcs are numbered from 0."""
    firsts = np.flatnonzero(starts(arc))
    return (np.maximum.reduceat(time_s, firsts) - time_s[firsts] >= min_arc_s - GRID_TOLERANCE_S)[arc]


def _commonest(signals: Array, group: Array, counted: Array) -> Array:
    """For each row, the signals that most `counted` rows of its group have."""
    kinds = int(signals.max()) + 1
    if kinds == 1:
        return signals
    counts = np.bincount(group * kinds + signals, counted, (group[-1] + 1) * kinds)
    return counts.reshape(-1, kinds).argmax(axis=1).astype(signals.dtype)[group]


def _with_doubt(levels: Levels, group: Array, doubt_m: Array, weight: Array) -> Levels:
    """A bridge's error reaches a sample in proportion to the `weight` of the code on the bridge's far side."""
    variance = np.zeros(len(group))
    for row in np.flatnonzero(doubt_m):
        first, stop = np.searchsorted(group, [group[row], group[row] + 1])
        before, after = weight[first:row].sum(), weight[row:stop].sum()
        if before + after:
            variance[first:row] += (doubt_m[row] * after / (before + after)) ** 2
            variance[row:stop] += (doubt_m[row] * before / (before + after)) ** 2
    return replace(levels, sigma_m=np.sqrt(levels.sigma_m**2 + variance))


def kept_rows(arcs: Arcs, measured: Array, epochs: Epochs, grid: Grid, min_arc_s: float, ledger: Ledger) -> Array:
    """The rows that are `measured`, on the grid, in a long enough arc, and levelled. The others are counted."""
    time_s = arcs.time_s
    faster = local_interval_s(epochs.time_s).min() < grid.interval_s
    tests = {
        "no_signal_pair": measured,
        "thinned" if faster else "stray_time": grid.holds(epochs.time_s)[epochs.number],
        "short_arc": _long_enough(arcs.arc, time_s, min_arc_s),
        "no_code": np.isfinite(arcs.slant_delay_m),
    }
    kept = np.ones(len(arcs), bool)
    for reason, passed in tests.items():
        ledger.add(reason, time_s[kept & ~passed])
        kept &= passed
    return np.flatnonzero(kept)


def thinned(arcs: Arcs, rows: Array) -> Arcs:
    """Only these rows, each with the witnesses of all the steps since the one before it."""
    if not len(rows):
        return arcs.take(rows)
    kept, thinning = arcs.take(rows), Thinning(rows)
    new_arc = starts(kept.arc)
    return replace(
        kept,
        step_basis=np.where(new_arc, 0, thinning.reduce(np.maximum, arcs.step_basis)).astype(np.uint8),
        third_step_m=np.where(new_arc, np.nan, thinning.reduce(np.add, arcs.third_step_m)),
        range_jump_m=np.where(new_arc, np.nan, thinning.reduce(np.add, arcs.range_jump_m)),
        slips=np.minimum(thinning.reduce(np.add, arcs.slips.astype(np.int64)), 255).astype(np.uint8),
    )
