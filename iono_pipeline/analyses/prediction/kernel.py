"""The five prediction-error models in one pass over a station's satellites."""

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import kernel
from iono_pipeline.stats.histogram import BIN_OFFSET, BINS, FIRST_BIN

MODELS = ("hold", "linear", "linear_raim", "screened", "screened_raim")
# What `fit_lines` says of each anchor.
NO_FIT, DENIED, PASSED = 0, 1, 2
# The histograms that the kernel fills: hold, the two verdicts, and these. The models are sums and differences of them.
_LARGEST, _LARGEST_PASSED = 3, 4
_SLOTS = BINS + 16  # a spare one takes absent windows
_CHUNK = 256  # anchors at a time, so that all their arrays stay in the first-level cache


@kernel
def fit_lines(
    delay: Array, arc: Array, sigma: Array, length: int, max_slope: float, max_chi_squares: Array
) -> tuple[Array, Array]:
    """The least-squares slope, for each step, of the `length` samples that end at each anchor, and its verdict.

    Arrays have a row for each satellite and a column for each grid time. An absent sample has arc -1.
    With several limits of chi-square, the verdict is DENIED plus the number of them that the fit passes.
    """
    slope, verdict = np.zeros(delay.shape), np.zeros(delay.shape, np.int8)
    centre, spread = (length - 1) / 2, length * (length * length - 1) / 12
    mean, chi_square, weight = np.empty(_CHUNK), np.empty(_CHUNK), np.empty(_CHUNK + length)
    for satellite in range(delay.shape[0] if length > 1 else 0):
        for start in range(0, delay.shape[1] - length + 1, _CHUNK):
            size = min(_CHUNK, delay.shape[1] - length + 1 - start)
            arcs = arc[satellite, start : start + size + length - 1]
            if arcs.max() < 0:
                continue
            # Each loop runs along the anchors, which lets it compile to vector instructions.
            last, rate = delay[satellite, start + length - 1 :], slope[satellite, start + length - 1 :]
            mean[:], chi_square[:] = 0.0, 0.0
            for i in range(len(arcs)):
                weight[i] = 1 / sigma[satellite, start + i]
            for k in range(length):
                values = delay[satellite, start + k :]
                for i in range(size):
                    mean[i] += values[i] - last[i]
                    rate[i] += (values[i] - last[i]) * (k - centre)
            for i in range(size):
                mean[i], rate[i] = last[i] + mean[i] / length, rate[i] / spread
            for k in range(length):
                values, weights = delay[satellite, start + k :], weight[k:]
                for i in range(size):
                    chi_square[i] += ((values[i] - mean[i] - rate[i] * (k - centre)) * weights[i]) ** 2
            run = 0
            for i in range(len(arcs)):
                run = run + 1 if i and arcs[i] == arcs[i - 1] else 1
                if run >= length and arcs[i] >= 0:
                    passes = 0
                    for limit in max_chi_squares:
                        passes += chi_square[i - length + 1] <= limit
                    verdict[satellite, start + i] = DENIED + passes * (abs(rate[i - length + 1]) <= max_slope)
    return slope, verdict


@kernel
def _slot(error: float) -> np.uint32:
    """The bin of an error, or the spare slot for the negative value that stands for none."""
    bits = np.float32(error + BIN_OFFSET).view(np.int32)
    return np.uint32(BINS if bits < 0 else min(np.int32((bits >> 16) - FIRST_BIN), np.int32(BINS - 1)))


@kernel
def _count(
    delay: Array, arc: Array, slope: Array, verdict: Array, first: int, stop: int, horizons: int
) -> tuple[Array, Array, Array]:
    counts = np.zeros((horizons, 5 * _SLOTS), np.uint32)
    maximum, anchor = np.full((5, horizons), -1.0), np.zeros((5, horizons), np.int64)
    top = np.empty((5, _CHUNK))  # each model's largest error at each anchor
    held, largest, second, largest_passed, second_passed = top[0], top[1], top[2], top[3], top[4]
    first_slots, second_slots, errors = np.empty(_CHUNK, np.uint32), np.empty(_CHUNK, np.uint32), np.empty(_CHUNK)
    for start in range(first, stop, _CHUNK):
        size = min(_CHUNK, stop - start)
        visible = [satellite for satellite in range(len(delay)) if arc[satellite, start : start + size].max() >= 0]
        for h in range(horizons):
            top[:], horizon_counts = -1.0, counts[h]
            for satellite in visible:
                now, later = delay[satellite, start:], delay[satellite, start + h + 1 :]
                anchor_arc, later_arc = arc[satellite, start:], arc[satellite, start + h + 1 :]
                rate, fit = slope[satellite, start:], verdict[satellite, start:]
                # These loops have no branch and compile to vector instructions; only the counting is one by one.
                for i in range(size):
                    change = later[i] - now[i]
                    counted = (anchor_arc[i] == later_arc[i]) & (anchor_arc[i] >= 0)
                    hold = abs(change) if counted else -1.0
                    line = abs(change - rate[i] * (h + 1))
                    errors[i] = line = line if counted & (fit[i] != NO_FIT) else -1.0
                    held[i] = max(held[i], hold)
                    first_slots[i], second_slots[i] = _slot(hold), _slot(line) + np.uint32(fit[i] * _SLOTS)
                for i in range(size):
                    line = errors[i]
                    passed = line if fit[i] == PASSED else -1.0
                    second[i], largest[i] = max(second[i], min(largest[i], line)), max(largest[i], line)
                    second_passed[i] = max(second_passed[i], min(largest_passed[i], passed))
                    largest_passed[i] = max(largest_passed[i], passed)
                for i in range(size):
                    horizon_counts[first_slots[i]] += 1
                    horizon_counts[second_slots[i]] += 1
            for i in range(size):
                first_slots[i] = _slot(largest[i]) + np.uint32(_LARGEST * _SLOTS)
                second_slots[i] = _slot(largest_passed[i]) + np.uint32(_LARGEST_PASSED * _SLOTS)
            for i in range(size):
                horizon_counts[first_slots[i]] += 1
                horizon_counts[second_slots[i]] += 1
            for model in range(5):
                tops, record, beaten = top[model], maximum[model, h], 0
                for i in range(size):
                    beaten += tops[i] > record
                for i in range(size if beaten else 0):
                    if tops[i] > maximum[model, h]:
                        maximum[model, h], anchor[model, h] = tops[i], start + i
    return counts, maximum, anchor


def count_errors(
    delay: Array, arc: Array, slope: Array, verdict: Array, first: int, stop: int, horizons: int
) -> tuple[Array, Array, Array]:
    """Counts by model, horizon and bin; the maxima; and the first anchor at which each occurs.

    Anchors are the columns from `first` to before `stop`. At least `horizons` columns must follow them.
    """
    if stop + horizons > delay.shape[1] or first < 0:
        raise ValueError("the grid does not reach the last horizon")
    raw, maximum, anchor = _count(delay, arc, slope, verdict, first, stop, horizons)
    hold, denied, passed, largest, largest_passed = raw.reshape(horizons, 5, _SLOTS)[..., :BINS].transpose(1, 0, 2)
    linear = denied + passed
    return np.array([hold, linear, linear - largest, passed, passed - largest_passed]), maximum, anchor
