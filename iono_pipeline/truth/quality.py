"""Telling which of a station's receivers is the bad one."""

from collections.abc import Mapping

_SLIPS = ("cut_flagged", "cut_carrier_jump", "cut_whole_cycles", "cut_code_disagrees")
_OUTVOTED_SHARE, _SLIP_SHARE, _TIMES_WORSE = 0.1, 0.005, 3.0
_NOISY_CODE_M = 1.0
_ENOUGH_SAMPLES = 1000  # so that a few slips in a short file condemn nobody


def slips(counts: Mapping[str, float]) -> int:
    return int(sum(counts.get(reason, 0) for reason in _SLIPS))


def faults(receivers: Mapping[str, Mapping[str, float]]) -> dict[str, str]:
    """What is wrong with each receiver that is far worse than the best beside it.

    Each has its ledgers' counts and `code_noise_m`. A vote between two cannot say which is wrong; these can.
    """
    if len(receivers) < 2:
        return {}

    def share(count: float, name: str) -> float:
        return count / max(receivers[name].get("kept", 0), _ENOUGH_SAMPLES)

    measures = [
        (
            {n: share(c.get("outvoted", 0), n) for n, c in receivers.items()},
            _OUTVOTED_SHARE,
            "outvoted in {:.0%} of its samples",
        ),
        ({n: share(slips(c), n) for n, c in receivers.items()}, _SLIP_SHARE, "slips at {:.1%} of its samples"),
        ({n: c["code_noise_m"] or 0 for n, c in receivers.items()}, _NOISY_CODE_M, "code noise of {:.1f} m"),
    ]
    found: dict[str, list[str]] = {}
    for values, least, wording in measures:
        for name, value in values.items():
            if value > max(least, _TIMES_WORSE * min(values.values())):
                found.setdefault(name, []).append(wording.format(value))
    return {name: "; ".join(reasons) for name, reasons in found.items()}
