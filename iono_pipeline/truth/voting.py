"""The vote among a station's receivers, on matrices with a row for each sample and a column for each receiver."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.compiled import filling_kernel, kernel_part
from iono_pipeline.truth.ballots import Ballots
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.slips.carrier import SHARE_OF_DELAY_STEP

# The trust in one receiver's sample. Of those that agree, only the most trusted give the value.
_BAD, _ROUGH, _SOUND = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Vote:
    """For each row: the delay (NaN if there is none), its arc, and the uncertainty of that arc's level.

    `agreed` marks the receivers that agreed on the delay, and `carried` those that agreed on the step into it.
    """

    delay_m: Array
    arc: Array
    level_sigma_m: Array
    agreed: Array
    carried: Array


def vote(ballots: Ballots, settings: VotingSettings, sound: Array | None = None, rough: Array | None = None) -> Vote:
    """The agreed delay. It follows the receivers that carry on, so one that joins or leaves puts no step in it.

    A receiver that is not `sound` can confirm a sample, and cannot give or veto one by itself. Likewise a `rough`
    step, one from a single carrier, gives way to any other.
    """
    trust = np.full(ballots.arc.shape, _SOUND, np.int8, order="F")
    if rough is not None:
        trust[rough] = _ROUGH
    if sound is not None:
        trust[:, ~sound] = _BAD
    rows, receivers = ballots.delay_m.shape
    agreed, carried = np.zeros(trust.shape, bool), np.zeros(trust.shape, bool)
    (plain_m, sigma_m, track_m), new_arc = np.full((3, rows), np.nan), np.zeros(rows, bool)
    _vote(
        np.asfortranarray(ballots.delay_m),
        np.asfortranarray(ballots.arc),
        np.asfortranarray(ballots.level_sigma_m),
        trust,
        settings.tolerance_m,
        settings.step_tolerance_m,
        SHARE_OF_DELAY_STEP,
        settings.combine == "mean",
        settings.keep_lone_samples,
        (agreed, carried, plain_m, sigma_m, track_m, new_arc),
        (np.empty((3, receivers)), np.zeros(receivers, bool), np.full(receivers, -1)),
    )
    arc, weight = np.cumsum(new_arc), np.nan_to_num(sigma_m**-2)
    total = np.maximum(np.bincount(arc, weight), 1e-300)
    drift_m, level_sigma_m = (
        np.bincount(arc, weight * np.nan_to_num(values)) / total for values in (plain_m - track_m, sigma_m)
    )
    return Vote(track_m + drift_m[arc], arc, level_sigma_m[arc], agreed, carried)


@kernel_part
def _combine(values: Array, members: Array, mean: bool, scratch: Array) -> float:
    count, total = 0, 0.0
    for receiver in range(len(values)):
        if members[receiver]:
            k = count
            while k > 0 and scratch[k - 1] > values[receiver]:
                scratch[k] = scratch[k - 1]
                k -= 1
            scratch[k] = values[receiver]
            count, total = count + 1, total + values[receiver]
    return total / count if mean else (scratch[(count - 1) // 2] + scratch[count // 2]) / 2


@kernel_part
def _agreeing(values: Array, tolerance: float, members: Array) -> bool:
    """Mark the largest set within the tolerance, the tighter of equals. Two separate camps of one size are none."""
    best, best_low, best_high, split = 1, 0.0, 0.0, False
    for low in values:
        size, high = 0, low
        for value in values:
            if 0 <= value - low <= tolerance:
                size, high = size + 1, max(high, value)
        if size > best:
            best, best_low, best_high, split = size, low, high, False
        elif size == best > 1:
            split |= low > best_high or high < best_low
            if high - low < best_high - best_low:
                best_low, best_high = low, high
    found = best > 1 and not split
    for receiver in range(len(values)):
        members[receiver] = found and best_low <= values[receiver] <= best_high
    return found


@kernel_part
def _most_trusted(trust: Array, members: Array, chosen: Array) -> int:
    """Mark the members with the highest trust, and return how many they are."""
    highest, count = -1, 0
    for receiver in range(len(trust)):
        if members[receiver]:
            highest = max(highest, trust[receiver])
    for receiver in range(len(trust)):
        chosen[receiver] = members[receiver] and trust[receiver] == highest
        count += chosen[receiver]
    return count


@kernel_part
def _unopposed(values: Array, trust: Array, members: Array) -> int:
    """Mark the most trusted receivers that have a value and are not bad, and return how many they are."""
    for receiver in range(len(values)):
        members[receiver] = trust[receiver] > _BAD and not np.isnan(values[receiver])
    return _most_trusted(trust, members, members)


@filling_kernel
def _vote(
    delay: Array,
    arc: Array,
    level_sigma: Array,
    trust: Array,
    tolerance: float,
    step_tolerance: float,
    share_of_step: float,
    mean: bool,
    keep_lone: bool,
    outputs: tuple[Array, Array, Array, Array, Array, Array],
    workspace: tuple[Array, Array, Array],
) -> None:
    """Fill in who agreed, who carried on, the plain vote, its sigma, the track of agreed steps, and its breaks."""
    rows, receivers = delay.shape
    agreed, carried, plain, sigma, track, new_arc = outputs
    numbers, chosen, last = workspace
    steps, earlier, scratch = numbers[0], numbers[1], numbers[2]
    # The first and the latest row of the present arc. `last` is the latest at which each receiver was there.
    first, previous = 0, -1
    for row in range(rows):
        if not _agreeing(delay[row], tolerance, agreed[row]):
            candidates = _unopposed(delay[row], trust[row], agreed[row])
            if candidates != 1 or not keep_lone:
                for receiver in range(receivers):
                    agreed[row, receiver] = False
                if candidates or not keep_lone:
                    previous = -1
                continue
        count = _most_trusted(trust[row], agreed[row], chosen)
        plain[row] = track[row] = _combine(delay[row], chosen, mean, scratch)
        variance, smallest = 0.0, np.inf
        for receiver in range(receivers):
            variance += level_sigma[row, receiver] ** 2 if chosen[receiver] else 0.0
            latest, steps[receiver] = last[receiver], np.nan
            unbroken = previous >= 0 and latest >= first and arc[latest, receiver] == arc[row, receiver]
            if unbroken and (agreed[row, receiver] or agreed[latest, receiver]):
                earlier[receiver] = delay[latest, receiver] + track[previous] - track[latest]
                steps[receiver] = delay[row, receiver] - earlier[receiver]
                smallest = min(smallest, abs(steps[receiver]))
        sigma[row] = np.sqrt(variance) / count

        # Tracking loops lag a steep change, each in its own way.
        allowed = max(step_tolerance, min(share_of_step * smallest, tolerance))
        goes_on = _agreeing(steps, allowed, carried[row])
        if not goes_on and keep_lone:
            goes_on = _unopposed(steps, trust[row], carried[row]) == 1
        if goes_on:
            _most_trusted(trust[row], carried[row], chosen)
            step = _combine(delay[row], chosen, mean, scratch) - _combine(earlier, chosen, mean, scratch)
            track[row] = track[previous] + step
        else:
            # A slower receiver may yet span a break that lies between its samples, unless it is one of disagreement.
            for receiver in range(receivers):
                if previous < 0 or smallest < np.inf or last[receiver] < first or not keep_lone:
                    last[receiver] = -1
                carried[row, receiver] = False
            new_arc[row], first = True, row
        for receiver in range(receivers):
            latest = last[receiver]
            spans = 0 <= latest < first < row and arc[latest, receiver] == arc[row, receiver] and new_arc[first]
            if spans and agreed[row, receiver] and trust[row, receiver] > _BAD:
                shift = track[latest] + delay[row, receiver] - delay[latest, receiver] - track[row]
                for later in range(first, row + 1):
                    track[later] += shift
                new_arc[first], first = False, latest
        previous = row
        for receiver in range(receivers):
            if arc[row, receiver] >= 0:
                last[receiver] = row
