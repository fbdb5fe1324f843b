"""Whether an independent measurement of the delay saw what the carriers saw."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array

CORROBORATED, CONTRADICTED, UNKNOWN = "corroborated", "contradicted", "unknown"
_LEAST_NEIGHBOURS = 10
_SIGMAS_TO_AGREE, _SIGMAS_TO_DISAGREE = 3.0, 5.0


@dataclass(frozen=True, eq=False)
class Testimony:
    """For each case, the witness's own error in that window, and its noise."""

    error_m: Array
    sigma_m: Array
    agrees: Array
    disagrees: Array


def hear(errors_m: Array, witnessed_m: Array, lasting_m: Array) -> Testimony:
    """Each row has one prediction error and then the same in nearby windows (or NaN), from the carriers and from a
    witness. `lasting_m` is how far the two have moved apart long after the window.

    A witness agrees if it rules out zero and not the error. It disagrees if it rules out the error and saw under half
    of it. Code that the receiver has smoothed misses real changes too, but then catches up. So a witness cannot
    disagree if the gap does not last, or if it has failed to follow the nearby changes. Nor can one that leaps the
    other way, as code does when it resets.
    """
    error_m, errors_around_m, own_m, witnessed_around_m = (
        errors_m[:, 0],
        errors_m[:, 1:],
        witnessed_m[:, 0],
        witnessed_m[:, 1:],
    )
    known = np.isfinite(errors_around_m + witnessed_around_m)
    count = np.where(known.sum(axis=1) >= _LEAST_NEIGHBOURS, known.sum(axis=1), np.nan)
    carrier_m, misfit_m = (np.where(known, one, 0) for one in (errors_around_m, witnessed_around_m - errors_around_m))
    sigma_m = np.maximum(np.sqrt((misfit_m**2).sum(axis=1) / count), 1e-3)
    # The share of the nearby changes that it missed, by regression, against that estimate's own noise.
    power = np.maximum((carrier_m**2).sum(axis=1), 1e-12)
    missed = -(misfit_m * carrier_m).sum(axis=1) / power
    lags = (missed > 0.25) & (
        missed > _SIGMAS_TO_AGREE * np.sqrt(np.maximum(sigma_m**2 / power - missed**2 / count, 0))
    )
    seen_m, size_m = own_m * np.sign(error_m), np.abs(error_m)
    sound = ~lags & (np.abs(lasting_m) > (size_m - seen_m) / 2) & (seen_m > -size_m - _SIGMAS_TO_DISAGREE * sigma_m)
    agrees = (seen_m > _SIGMAS_TO_AGREE * sigma_m) & (
        np.abs(seen_m - size_m) <= np.maximum(_SIGMAS_TO_AGREE * sigma_m, size_m / 2)
    )
    disagrees = (size_m - seen_m > _SIGMAS_TO_DISAGREE * sigma_m) & (seen_m < size_m / 2) & sound
    return Testimony(own_m, sigma_m, agrees, disagrees)


def verdicts(witnesses: dict[str, Testimony], voted: Array) -> tuple[Array, list[str]]:
    """Each case's verdict, and what it rests on. Witnesses that conflict leave it unknown."""
    support = {name: one.agrees for name, one in witnesses.items()} | {"votes": voted}
    doubt = {f"not_{name}": one.disagrees for name, one in witnesses.items()}
    supported, doubted = (np.any([*side.values()], axis=0) for side in (support, doubt))
    verdict = np.where(supported == doubted, UNKNOWN, np.where(supported, CORROBORATED, CONTRADICTED)).astype(object)
    heard = support | doubt
    return verdict, [" ".join(name for name in heard if heard[name][case]) for case in range(len(voted))]
