"""Whether a prediction error is real: each of its steps is weighed against every slip that could have made it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.analyses.review import slips
from iono_pipeline.analyses.review.slips import HARD_SLIP_M, THIRD_CYCLE_M, Suspects
from iono_pipeline.analyses.review.window import Window
from iono_pipeline.analyses.review.witnesses import changes, code_witnesses, neighbour_witness, roughness, step_witness
from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import system_of
from iono_pipeline.stats.evidence import log_odds, wrapped
from iono_pipeline.truth.bridges import Basis
from iono_pipeline.truth.slips.carrier import SHARE_OF_DELAY_STEP
from iono_pipeline.truth.slips.odds import Witness
from iono_pipeline.truth.supertruth import Supertruth

CORROBORATED, CONTRADICTED, UNKNOWN = "corroborated", "contradicted", "unknown"

# All of these are log odds of a real change against a slip.
_TO_CORROBORATE, _TO_CONTRADICT, _TO_BE_NAMED = 4.0, -4.0, 1.5
# Scintillation can make neighbouring receivers slip alike, so a vote says less of a step that looks just like a slip.
_FROM_A_VOTE, _FROM_A_VOTE_ON_A_LOOKALIKE, _LOOKALIKE = 6.0, 2.0, -4.0
_THIRD_SLIPS_TOO = 8.0  # the rarity of a slip that takes the third carrier along by just the right cycles
_FROM_ROUGHNESS = (-2.0, 8.0)  # a step that stands out may be real, so that can only call for better witnesses
_MINOR_SHARE = 1 / 3  # a small slip matters if it makes more of the error than this
_SAME_SKY_KM = 5.0  # a station further away may rightly have seen nothing
_THIRD_SHARE_OF_STEP = 0.05
_NO_VOTE_M = 1e9  # the leeway of a step with one voter; unlike infinity, it can be weighted by zero


@dataclass(frozen=True, eq=False)
class Neighbour:
    """The same satellite's track at another station."""

    station: str
    distance_km: float
    track: Supertruth


@dataclass(frozen=True)
class Verdict:
    """`evidence` names the witnesses that saw the change, and with `not_` those that favour a slip.

    `log_odds` is for a real change against the likeliest slip. The `_error_m` are the window's error by each witness.
    """

    verdict: str = UNKNOWN
    evidence: str = ""
    code_error_m: float = np.nan
    code_sigma_m: float = np.nan
    divergence_error_m: float = np.nan
    divergence_sigma_m: float = np.nan
    third_error_m: float = np.nan
    neighbours: str = ""
    log_odds: float = np.nan


def judge(window: Window, step_tolerance_m: float, neighbours: Sequence[Neighbour] = ()) -> Verdict:
    """Corroborated if the witnesses rule out both that the whole error is false and any slip that would matter.

    Contradicted if they clearly favour a slip that makes half of the error or more.
    """
    track, weights = window.track, window.step_weights
    error_m = window.error_m(track.slant_delay_m)
    evidence = _Evidence(window, step_tolerance_m, neighbours)

    suspects, possible = evidence.suspects()
    odds = evidence.against(suspects)
    by_roughness = _for_real(roughness(window), suspects.false_m)
    lookalike = (by_roughness <= _LOOKALIKE) & (odds["code"] + odds["divergence"] != 0)
    odds["votes"] = np.minimum(odds["votes"], np.where(lookalike, _FROM_A_VOTE_ON_A_LOOKALIKE, np.inf))
    total = sum(odds.values()) + np.clip(by_roughness, *_FROM_ROUGHNESS)
    share = weights[:, None] * suspects.false_m / (error_m or np.inf)
    matters = possible & ((np.abs(suspects.false_m) >= HARD_SLIP_M) | (np.abs(share) > _MINOR_SHARE))
    likeliest = np.unravel_index(np.argmin(np.where(matters, total, np.inf)), total.shape)

    step = int(np.argmax(weights * changes(track, track.slant_delay_m)[window.steps] * np.sign(error_m)))
    whole = evidence.against(slips.wholly_false(error_m / weights[step] if weights[step] else 0))
    seen = {name: float(witness_odds[step, 0]) for name, witness_odds in whole.items()}
    seen["votes"] = _FROM_A_VOTE if abs(error_m) > np.abs(weights) @ evidence.leeway_m else 0.0
    least = min(float(total[likeliest]), sum(seen.values()))

    convicted = possible & (share >= 0.5) & (total <= _TO_CONTRADICT) & evidence.can_convict(suspects, odds)
    doubts = [f"not_{name}" for name, witness_odds in odds.items() if witness_odds[likeliest] <= -_TO_BE_NAMED]
    support = [
        name for name, witness_odds in seen.items() if witness_odds >= _TO_BE_NAMED and f"not_{name}" not in doubts
    ]
    if least >= _TO_CORROBORATE:
        verdict = CORROBORATED
    elif convicted.any():
        verdict = CONTRADICTED
    else:
        verdict = UNKNOWN
    return Verdict(
        verdict,
        " ".join(support + doubts),
        code_error_m=round(window.error_m(track.code_delay_m), 4),
        code_sigma_m=round(window.error_sigma_m(track.code_delay_m), 4),
        divergence_error_m=round(window.error_m(track.divergence_m), 4),
        divergence_sigma_m=round(window.error_sigma_m(track.divergence_m), 4),
        third_error_m=round(float(weights @ track.third_step_m[window.steps]), 4),
        neighbours=" ".join(neighbour.station for neighbour in neighbours),
        log_odds=round(least, 1),
    )


def _for_real(witness: Witness, expected_m: Array) -> Array:
    """A row for each step and a column for each suspect, which would leave `expected_m` where a real step leaves 0."""
    return -log_odds(witness.jump[:, None], expected_m, witness.sigma[:, None])


class _Evidence:
    """A window's witnesses. `leeway_m` is how far each step may differ between its voters, or _NO_VOTE_M."""

    def __init__(self, window: Window, step_tolerance_m: float, neighbours: Sequence[Neighbour]) -> None:
        track, steps = window.track, window.steps
        step_m = changes(track, track.slant_delay_m)
        self._on_first_carrier = track.step_basis[steps] == Basis.FIRST_CARRIER
        self._system = system_of(int(track.satellite[0]))
        self._codes = code_witnesses(window)
        self._third = step_witness(window, track.third_step_m - step_m, 0.01, _THIRD_SHARE_OF_STEP)
        self._range = step_witness(window, track.range_jump_m, 0.008, _THIRD_SHARE_OF_STEP)
        self._neighbours = [
            (neighbour_witness(window, neighbour.track, neighbour.distance_km), neighbour) for neighbour in neighbours
        ]
        # Supertruth that does not count the voters of its steps ended an arc wherever two did not agree.
        voters = np.where(track.step_votes[steps] > 0, track.step_votes[steps], track.votes[steps])
        voted = np.where(track.step_votes[steps] > 0, voters, np.minimum(voters, track.votes[steps - 1])) > 1
        allowed_m = np.maximum(step_tolerance_m, SHARE_OF_DELAY_STEP * np.abs(step_m[steps]))
        self.leeway_m = np.where(voted, allowed_m, _NO_VOTE_M)

    def suspects(self) -> tuple[Suspects, Array]:
        """The slips to weigh, and which of them each step could hold."""
        loosely_voted = (self.leeway_m >= HARD_SLIP_M) & (self.leeway_m < _NO_VOTE_M)
        families = [
            (slips.slips_of_a_pair(self._system), ~self._on_first_carrier),
            (slips.slips_of_the_first_carrier(), self._on_first_carrier),
            (slips.shared_out_slips(), loosely_voted),
        ]
        families = [(family, steps) for family, steps in families if steps.any()]
        possible = np.hstack([np.repeat(steps[:, None], len(family), axis=1) for family, steps in families])
        return Suspects.concatenate([family for family, _ in families]), possible

    def against(self, suspects: Suspects) -> dict[str, Array]:
        """Each witness's log odds for a real step, with a row for each step and a column for each suspect."""
        divergence_m, code_m = self._code_shifts_m(suspects)
        third_m = suspects.third_m - suspects.false_m
        with_third_m = wrapped(third_m, THIRD_CYCLE_M)
        nothing = np.zeros((len(self.leeway_m), len(suspects)))
        nearby = [
            np.maximum(_for_real(seen, suspects.false_m), -np.inf if neighbour.distance_km <= _SAME_SKY_KM else 0)
            for seen, neighbour in self._neighbours
        ]
        return {
            "code": self._over_all_spans(self._codes.code, code_m),
            "divergence": self._over_all_spans(self._codes.divergence, divergence_m),
            "third_carrier": np.minimum(
                _for_real(self._third, third_m), _for_real(self._third, with_third_m) + _THIRD_SLIPS_TOO
            ),
            "range": _for_real(self._range, suspects.range_m),
            "neighbour": np.max(nearby, axis=0) if nearby else nothing,
            "votes": np.where(np.abs(suspects.false_m) > self.leeway_m[:, None], _FROM_A_VOTE, nothing),
        }

    def can_convict(self, suspects: Suspects, odds: dict[str, Array]) -> Array:
        """Whether each slip is favoured by a near station, or by raw code that stays shifted over the longest span."""
        divergence_m, code_m = self._code_shifts_m(suspects)
        longest = _for_real(self._codes.code[-1], code_m) + _for_real(self._codes.divergence[-1], divergence_m)
        return ((longest <= -_TO_BE_NAMED) & (not self._codes.smoothed)) | (odds["neighbour"] <= _TO_CONTRADICT / 2)

    def _over_all_spans(self, spans: Sequence[Witness], expected_m: Array) -> Array:
        """They look at the same noise, so their odds are averaged. Smoothed code must hold over the longest too."""
        odds = [_for_real(span, expected_m) for span in spans]
        return np.minimum(np.mean(odds, axis=0), odds[-1] if self._codes.smoothed else np.inf)

    def _code_shifts_m(self, suspects: Suspects) -> tuple[Array, Array]:
        divergence_m = suspects.divergence_m - suspects.false_m
        return divergence_m, -suspects.false_m - self._codes.coupling * divergence_m
