"""One station's day: from its receivers' arcs and biases to voted delays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gnss.sampling import (
    Epochs,
    Grid,
    distinct,
    find_grid,
    on_day,
    sampling_interval_s,
    spacing_s,
)
from iono_pipeline.truth.arcs import Arcs
from iono_pipeline.truth.ballots import Ballots, relative_biases_m, transfer_levels
from iono_pipeline.truth.bias_evidence import tracks_of
from iono_pipeline.truth.biases import Bias, BiasKey, keys_of
from iono_pipeline.truth.bridges import Basis
from iono_pipeline.truth.glimpses import Glimpses
from iono_pipeline.truth.quality import NOISY_CODE_M, Conduct, faults
from iono_pipeline.truth.receiver import ReceiverDay
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.voting import Vote, vote

# A receiver-day's samples kept are its samples voted plus all of these.
VOTE_REASONS = ("too_few", "off_grid", "alone", "disagreed", "outvoted", "fragment")
OUTCOMES = ("voted", *VOTE_REASONS)
# Where only voted samples count, yesterday's closing epoch must not make a second voter of an absent receiver.
_LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Voted(Arcs):
    """Calibrated samples. `receiver` is the one whose file, geometry and code a sample carries.

    `votes` receivers agreed on the sample, and `step_votes` on the step into it.
    """

    bias_sigma_m: Array
    receiver: Array
    votes: Array
    step_votes: Array


@dataclass(frozen=True, eq=False)
class Voter:
    """One receiver's calibrated samples, and what became of each, as a place in OUTCOMES."""

    samples: Voted
    outcome: Array


@dataclass(frozen=True, eq=False)
class StationDay:
    """`samples` includes the margins. `faults` says what is wrong with each bad receiver.

    `glimpses` are those of the sound receivers.
    """

    samples: Voted
    grid: Grid
    voters: Mapping[str, Voter]
    relative_bias_m: Mapping[str, float]
    faults: Mapping[str, str]
    glimpses: Glimpses

    def counts(self, receiver: str, day: int) -> dict[str, int]:
        """How many of a receiver's samples of the day had each outcome."""
        voter = self.voters[receiver]
        counts = np.bincount(voter.outcome[on_day(voter.samples.time_s, day)], minlength=len(OUTCOMES))
        return {name: count for name, count in zip(OUTCOMES, counts.tolist(), strict=True) if count}


def vote_station(
    receivers: Mapping[str, ReceiverDay],
    biases: Mapping[BiasKey, Bias],
    day: int,
    settings: VotingSettings,
    min_arc_s: float,
) -> StationDay:
    voters = {}
    for index, (name, receiver) in enumerate(receivers.items()):
        samples = _calibrated(name, index, receiver, biases)
        voters[name] = Voter(samples, np.zeros(len(samples), np.int8))
    grids = {name: receiver.grid for name, receiver in receivers.items()}
    names = _admit_all(voters, receivers) if settings.keep_lone_samples else _admit_to_common_grid(voters, grids, day)
    if len(names) == 1:
        return StationDay(voters[names[0]].samples, grids[names[0]], voters, {}, {}, receivers[names[0]].glimpses)

    admitted = {name: np.flatnonzero(voters[name].outcome == 0) for name in names}
    offered = [voters[name].samples for name in names]
    offered = [
        table if len(rows) == len(table) else table.take(rows)
        for table, rows in zip(offered, admitted.values(), strict=True)
    ]
    pooled = Voted.concatenate(offered)
    slot = _slots([table.satellite * np.int64(1 << 40) + np.rint(table.time_s).astype(np.int64) for table in offered])
    ballots, offsets_m = _ballots(pooled, slot, settings)
    rough = (pooled.step_basis == Basis.FIRST_CARRIER)[slot].T
    result = vote(ballots, settings, rough=rough)

    conduct = _conduct(result, slot, pooled, {name: receivers[name].code_noise_m for name in names})
    found = faults(conduct)
    # If two keep disagreeing and neither shows a fault, neither is known to be sound.
    sound = np.array([name not in found and (bool(found) or not conduct[name].disputed) for name in names])
    if not sound.all():
        result = vote(ballots, settings, sound, rough)

    kept = _in_long_arcs(result, pooled.time_s[slot.max(axis=0)], min_arc_s)
    for index, name in enumerate(names):
        voters[name].outcome[admitted[name]] = _outcomes(result, slot, kept, index)
    samples = _voted_samples(pooled, slot, result, np.flatnonzero(kept), sound)
    same_grid = len({grids[name] for name in names}) == 1
    grid = grids[names[0]] if same_grid or not len(samples) else find_grid(distinct(samples.time_s))
    glimpses = [receivers[name].glimpses for name, trusted in zip(names, sound, strict=True) if trusted]
    offsets = dict(zip(names, offsets_m.tolist(), strict=True))
    return StationDay(samples, grid, voters, offsets, found, Glimpses.concatenate([Glimpses.of_rows([]), *glimpses]))


def _admit_all(voters: Mapping[str, Voter], receivers: Mapping[str, ReceiverDay]) -> list[str]:
    """The receivers that vote. While a better one is running, samples that do not fit its epochs are marked.

    Better is of usable code, then faster, then fuller.
    """
    epochs_s = {name: Epochs.of(voter.samples.time_s).time_s for name, voter in voters.items()}

    def rank(name: str) -> tuple[bool, float, int]:
        noisy = (receivers[name].code_noise_m or 0) > NOISY_CODE_M
        return noisy, sampling_interval_s(epochs_s[name]) or np.inf, -len(voters[name].samples)

    for better, name in combinations(sorted(voters, key=rank), 2):
        if len(epochs_s[better]) and (clashes := _clashing(epochs_s[name], epochs_s[better])).any():
            clashing = np.isin(voters[name].samples.time_s, epochs_s[name][clashes])
            voters[name].outcome[clashing] = OUTCOMES.index("off_grid")
            epochs_s[name] = epochs_s[name][~clashes]
    return [name for name in voters if len(epochs_s[name])]


def _clashing(epochs_s: Array, leading_s: Array) -> Array:
    """Which epochs lie amid the leading ones, and form no regular series with them."""
    if (leading_s.take(np.searchsorted(leading_s, epochs_s), mode="clip") == epochs_s).all():
        return np.zeros(len(epochs_s), bool)
    nearest = np.rint(np.interp(epochs_s, leading_s, np.arange(len(leading_s)))).astype(int)
    apart_s, leading_interval_s = np.abs(epochs_s - leading_s[nearest]), spacing_s(leading_s)[nearest]
    own_interval_s = spacing_s(epochs_s)
    finer = (leading_interval_s % own_interval_s == 0) & (apart_s % own_interval_s == 0)
    return (apart_s > 0) & (apart_s < leading_interval_s) & ~finer


def _admit_to_common_grid(voters: Mapping[str, Voter], grids: Mapping[str, Grid], day: int) -> list[str]:
    """The receivers that vote when a sample needs two. Samples off the finest grid that two have are marked."""
    counts = {name: np.count_nonzero(on_day(voter.samples.time_s, day)) for name, voter in voters.items()}
    names = [name for name in voters if counts[name] >= _LEAST_SHARE * max(counts.values())]
    ranked = sorted((grids[name] for name in names), key=lambda grid: grid.interval_s)
    for name, voter in voters.items():
        if name not in names:
            voter.outcome[:] = OUTCOMES.index("too_few")
        elif len(names) > 1:
            voter.outcome[~ranked[1].holds(voter.samples.time_s)] = OUTCOMES.index("off_grid")
    return names


def _conduct(result: Vote, slot: Array, pooled: Voted, code_noise_m: Mapping[str, float | None]) -> dict[str, Conduct]:
    present, passed = slot >= 0, np.isfinite(result.delay_m)
    shared = present & (present.sum(axis=0) > 1)
    return {
        name: Conduct(
            samples=int(present[index].sum()),
            shared=int(shared[index].sum()),
            outvoted=int((shared[index] & passed & ~result.agreed[:, index]).sum()),
            disagreed=int((shared[index] & ~passed).sum()),
            slips=int(pooled.slips[slot[index][shared[index]]].sum()),
            code_noise_m=noise_m,
        )
        for index, (name, noise_m) in enumerate(code_noise_m.items())
    }


def _in_long_arcs(result: Vote, time_s: Array, min_arc_s: float) -> Array:
    """Which rows passed the vote in an arc that is long enough."""
    rows = np.flatnonzero(np.isfinite(result.delay_m))
    firsts = np.flatnonzero(starts(result.arc[rows]))
    lengths = np.diff(firsts, append=len(rows))
    kept = np.zeros(len(time_s), bool)
    kept[rows] = np.repeat(time_s[rows[firsts + lengths - 1]] - time_s[rows[firsts]] >= min_arc_s, lengths)
    return kept


def _outcomes(result: Vote, slot: Array, kept: Array, receiver: int) -> Array:
    """For each of one receiver's samples, its place in OUTCOMES."""
    rows = np.flatnonzero(slot[receiver] >= 0)
    agreed, alone = result.agreed[rows, receiver], (slot >= 0).sum(axis=0)[rows] == 1
    tests = {
        "voted": agreed & kept[rows],
        "fragment": agreed,
        "outvoted": np.isfinite(result.delay_m[rows]),
        "alone": alone,
    }
    return np.select([*tests.values()], [OUTCOMES.index(name) for name in tests], OUTCOMES.index("disagreed"))


def _voted_samples(pooled: Voted, slot: Array, result: Vote, rows: Array, sound: Array) -> Voted:
    """Each sample has the code of the best-levelled receiver, and the step witnesses of one that carried it on."""
    slot, column = slot.take(rows, axis=1), np.arange(len(rows))
    agreed, carried = (matrix.take(rows, axis=0).T for matrix in (result.agreed, result.carried))
    penalty = np.where(sound, 0, 1e3)[:, None]
    lead = np.argmin(np.where(agreed, pooled.level_sigma_m[slot] + penalty, np.inf), axis=0)
    samples = pooled.take(slot[lead, column])
    weakness = 2 * pooled.step_basis + np.isnan(pooled.third_step_m)
    stepper = slot[np.argmin(np.where(carried, weakness[slot] + penalty, np.inf), axis=0), column]
    step_votes, arc = carried.sum(axis=0), np.cumsum(starts(result.arc[rows])) - 1

    # A change of receiver must not look like a slip to the code, so each stretch of it moves onto the voted level.
    stretch = np.cumsum(starts(arc, lead, samples.arc)) - 1
    delay_m = result.delay_m[rows]
    shift_m = (np.bincount(stretch, delay_m - samples.slant_delay_m) / np.bincount(stretch))[stretch]
    return replace(
        samples,
        arc=arc,
        slant_delay_m=delay_m,
        level_sigma_m=result.level_sigma_m[rows],
        code_delay_m=samples.code_delay_m + shift_m,
        divergence_m=samples.divergence_m + shift_m,
        step_basis=np.where(step_votes > 0, pooled.step_basis[stepper], 0),
        third_step_m=np.where(step_votes > 0, pooled.third_step_m[stepper], np.nan),
        range_jump_m=np.where(step_votes > 0, pooled.range_jump_m[stepper], np.nan),
        votes=agreed.sum(axis=0),
        step_votes=step_votes,
    )


def _calibrated(name: str, index: int, receiver: ReceiverDay, biases: Mapping[BiasKey, Bias]) -> Voted:
    tracks, track = tracks_of(receiver)
    held = [[biases[key] for key in keys_of(name, its_track)] for its_track in tracks]
    scale = np.array([its_track.metres_per_ns for its_track in tracks])
    bias_m = (scale * [sum(bias.bias_ns for bias in parts) for parts in held])[track]
    sigma_m = (scale * [np.hypot.reduce([bias.sigma_ns for bias in parts]) for parts in held])[track]
    columns = receiver.arcs.arrays()
    for delay in ("slant_delay_m", "code_delay_m", "divergence_m"):
        columns[delay] = columns[delay] + bias_m
    return Voted(
        **columns,
        bias_sigma_m=sigma_m,
        receiver=np.full(len(track), index, np.int16),
        votes=np.ones(len(track), np.uint8),
        step_votes=(~starts(receiver.arcs.arc)).astype(np.uint8),
    )


def _slots(keys: Sequence[Array]) -> Array:
    """For each receiver and each key that any has, the place of its sample among those of all receivers, or -1."""
    pooled = np.concatenate(keys)
    order = np.argsort(pooled, kind="stable")  # this only has to merge them
    column = np.cumsum(starts(pooled[order])) - 1
    slot = np.full((len(keys), column.max(initial=-1) + 1), -1)
    slot[np.repeat(np.arange(len(keys)), [len(its_keys) for its_keys in keys])[order], column] = order
    return slot


def _ballots(pooled: Voted, slot: Array, settings: VotingSettings) -> tuple[Ballots, Array]:
    """The matrices to vote on, without each system's remaining relative biases, and those of the first system."""
    present = slot >= 0
    ballots = Ballots(
        np.where(present, pooled.slant_delay_m[slot], np.nan).T,
        np.where(present, pooled.arc[slot], -1).T,
        np.where(present, pooled.level_sigma_m[slot], np.nan).T,
    )
    offsets_m = []
    for rows in runs(starts(pooled.satellite[slot.max(axis=0)] // 100)):
        offsets_m.append(relative_biases_m(ballots.take(rows)))
        ballots.delay_m[rows] -= offsets_m[-1]
    return transfer_levels(ballots, settings.tolerance_m) if settings.transfer_levels else ballots, offsets_m[0]
