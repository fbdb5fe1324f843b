"""Telling which of a station's receivers is the bad one."""

from collections.abc import Mapping
from dataclasses import dataclass

_OUTVOTED_SHARE, _SLIP_SHARE, _TIMES_WORSE = 0.1, 0.005, 3.0
_DISPUTED_SHARE = 0.5
NOISY_CODE_M = 1.0
_ENOUGH_SAMPLES = 1000  # so that a few slips in a short file condemn nobody


@dataclass(frozen=True)
class Conduct:
    """How a receiver did on the samples `shared` with another, where a storm counts against both or neither.

    `slips` are the unflagged ones. A receiver that flags its slips misleads nobody.
    """

    samples: int
    shared: int
    outvoted: int
    disagreed: int
    slips: int
    code_noise_m: float | None

    def share(self, count: int) -> float:
        return count / max(self.shared, _ENOUGH_SAMPLES)

    @property
    def disputed(self) -> bool:
        """Whether it mostly finds no agreement, so that it or its neighbour must be wrong."""
        return self.share(self.disagreed) > _DISPUTED_SHARE


def faults(receivers: Mapping[str, Conduct]) -> dict[str, str]:
    """What is wrong with each receiver that is far worse than the best beside it.

    A vote between two cannot say which is wrong; these measures can.
    """
    compared = {name: conduct for name, conduct in receivers.items() if conduct.shared}
    outvoted = {name: conduct.share(conduct.outvoted) for name, conduct in compared.items()}
    # Slips come in bursts, so those beside a receiver that ran briefly must not stand for the whole day.
    slips = {name: conduct.slips / max(conduct.samples, _ENOUGH_SAMPLES) for name, conduct in compared.items()}
    noise_m = {name: conduct.code_noise_m for name, conduct in compared.items() if conduct.code_noise_m is not None}
    found: dict[str, list[str]] = {}
    for values, least, wording in (
        (outvoted, _OUTVOTED_SHARE, "outvoted in {:.0%} of its samples"),
        (slips, _SLIP_SHARE, "slips at {:.1%} of its samples"),
        (noise_m, NOISY_CODE_M, "code noise of {:.1f} m"),
    ):
        for name, value in values.items():
            if value > max(least, _TIMES_WORSE * min(values.values())):
                found.setdefault(name, []).append(wording.format(value))
    return {name: "; ".join(reasons) for name, reasons in found.items()}
