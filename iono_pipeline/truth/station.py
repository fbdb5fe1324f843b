"""One station's day: from its receivers' arcs and biases to voted delays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.columns import Array, runs, starts
from iono_pipeline.gnss.sampling import Grid, day_of
from iono_pipeline.truth.bias_evidence import tracks_of
from iono_pipeline.truth.biases import Bias, BiasKey, keys_of
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.receiver import Arcs, ReceiverDay
from iono_pipeline.truth.settings import VotingSettings
from iono_pipeline.truth.voting import Ballots, relative_biases_m, transfer_levels, vote

# A receiver-day's samples kept are its samples voted plus all of these.
VOTE_REASONS = ("too_few", "off_grid", "alone", "disagreed", "outvoted", "fragment")
# Yesterday's file often ends with today's first epoch. That must not make a second voter of an absent receiver.
_LEAST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Voted(Arcs):
    """Calibrated samples. `receiver` is the one whose file, geometry and witnesses a sample carries."""

    bias_sigma_m: Array
    receiver: Array
    votes: Array


@dataclass(frozen=True, eq=False)
class StationDay:
    """`samples` includes the margins. `ledgers` counts the votes of each receiver."""

    samples: Voted
    grid: Grid
    ledgers: Mapping[str, Ledger]
    relative_bias_m: Mapping[str, float]


def vote_station(
    receivers: Mapping[str, ReceiverDay],
    biases: Mapping[BiasKey, Bias],
    day: int,
    settings: VotingSettings,
    min_arc_s: float,
) -> StationDay:
    ledgers = {name: Ledger(day) for name in receivers}
    counts = {name: np.count_nonzero(day_of(receiver.arcs.time_s) == day) for name, receiver in receivers.items()}
    voters = {}
    for index, (name, receiver) in enumerate(receivers.items()):
        if counts[name] >= _LEAST_SHARE * max(counts.values()):
            voters[name] = _calibrated(name, index, receiver, biases)
        else:
            ledgers[name].add("too_few", receiver.arcs.time_s)
    grids = sorted((receivers[name].grid for name in voters), key=lambda grid: grid.interval_s)
    if len(voters) == 1:
        ((name, samples),) = voters.items()
        ledgers[name].add("voted", samples.time_s)
        return StationDay(samples, grids[0], ledgers, {})

    grid = grids[1]  # the finest that two receivers sample
    for name, samples in voters.items():
        if len(rows := ledgers[name].keep(grid.holds(samples.time_s), samples.time_s, "off_grid")) < len(samples):
            voters[name] = samples.take(rows)
    pooled = Voted.concatenate([*voters.values()])
    slot = _slots([samples.satellite * np.int64(1 << 40) + grid.index(samples.time_s) for samples in voters.values()])
    ballots, offsets_m = _ballots(pooled, slot, settings)
    result = vote(ballots, settings)

    time_s = pooled.time_s[slot.max(axis=0)]
    votes, present = result.agreed.sum(axis=1), slot >= 0
    firsts = np.flatnonzero(starts(result.arc))
    kept = (votes > 0) & ((np.maximum.reduceat(time_s, firsts) - time_s[firsts])[result.arc] >= min_arc_s)
    alone = present.sum(axis=0) == 1
    for index, name in enumerate(voters):
        own, agreed = present[index], result.agreed[:, index]
        outcomes = {
            "alone": own & alone,
            "disagreed": own & ~alone & (votes == 0),
            "outvoted": own & ~agreed & (votes > 0),
            "fragment": agreed & ~kept,
            "voted": agreed & kept,
        }
        for outcome, rows in outcomes.items():
            ledgers[name].add(outcome, time_s[rows])

    rows = np.flatnonzero(kept)
    agreed, votes, arc = result.agreed.T.take(rows, axis=1), votes[rows], np.cumsum(starts(result.arc[rows])) - 1
    slot, sigma_m = slot.take(rows, axis=1), ballots.level_sigma_m.T.take(rows, axis=1)
    lead = np.argmin(np.where(agreed, pooled.level_sigma_m[slot], np.inf), axis=0)
    samples = pooled.take(slot[lead, np.arange(len(lead))])
    vote_sigma_m = np.sqrt(np.where(agreed, sigma_m**2, 0).sum(axis=0)) / votes
    samples = replace(
        samples,
        arc=arc,
        slant_delay_m=result.delay_m[kept],
        level_sigma_m=(np.bincount(arc, vote_sigma_m) / np.bincount(arc))[arc],
        votes=votes,
    )
    return StationDay(samples, grid, ledgers, dict(zip(voters, offsets_m.tolist(), strict=True)))


def _calibrated(name: str, index: int, receiver: ReceiverDay, biases: Mapping[BiasKey, Bias]) -> Voted:
    tracks, track = tracks_of(receiver)
    held = [[biases[key] for key in keys_of(name, one)] for one in tracks]
    scale = np.array([one.metres_per_ns for one in tracks])
    bias_m = (scale * [sum(bias.bias_ns for bias in parts) for parts in held])[track]
    sigma_m = (scale * [np.hypot.reduce([bias.sigma_ns for bias in parts]) for parts in held])[track]
    columns = receiver.arcs.arrays()
    for delay in ("slant_delay_m", "code_delay_m", "divergence_m"):
        columns[delay] = columns[delay] + bias_m
    return Voted(**columns, bias_sigma_m=sigma_m, receiver=np.full(len(track), index), votes=np.ones(len(track), int))


def _slots(keys: Sequence[Array]) -> Array:
    """For each receiver and each key that any has, the place of its sample among those of all receivers, or -1."""
    pooled = np.concatenate(keys)
    order = np.argsort(pooled, kind="stable")  # this only has to merge them
    column = np.cumsum(starts(pooled[order])) - 1
    slot = np.full((len(keys), column.max(initial=-1) + 1), -1)
    slot[np.repeat(np.arange(len(keys)), [len(own) for own in keys])[order], column] = order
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
