"""The quantities that the threat model can hold, so that they can be named before any analysis has run."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from iono_pipeline.analyses.prediction.claims import FAMILIES


@dataclass(frozen=True)
class Quantity:
    """It has a row whenever its analysis was asked for, if only to say why it has no value."""

    analysis: str
    unit: str
    basis: Literal["measured", "extrapolated"] = "measured"


QUANTITIES = {
    "rate_max": Quantity("rates", "mm/s"),
    "rate_limit": Quantity("rates", "mm/s", "extrapolated"),
    "slant_gradient_max": Quantity("gradients", "mm/km"),
    "slant_gradient_of_envelope": Quantity("gradients", "%"),
    "sigma_vig": Quantity("gradients", "mm/km"),
    "front_gradient_max": Quantity("gradients", "mm/km"),
    "front_speed_max": Quantity("gradients", "m/s"),
    "approach_sigma_cat_i": Quantity("approach", "mm"),
    "approach_sigma_cat_iii": Quantity("approach", "mm"),
    "decorrelation_overbound_intercept": Quantity("decorrelation", "m"),
    "decorrelation_overbound_slope": Quantity("decorrelation", "mm/km"),
    "grid_unbounded": Quantity("validation", "samples"),
    "grid_misleading": Quantity("protection", "epochs"),
    **dict.fromkeys(FAMILIES, Quantity("prediction", "m")),
}
_HORIZON = re.compile(r"_[1-9]\d*s$")


def quantity_named(name: str) -> Quantity:
    """The quantity that a reference is for. Raises ValueError, which names the nearest, if there is none."""
    family = _HORIZON.sub("", name)
    if name in FAMILIES:
        raise ValueError(f"a prediction bound needs its horizon, as in '{name}_30s'")
    if family in FAMILIES or name in QUANTITIES:
        return QUANTITIES[family if family in FAMILIES else name]
    known = [f"{quantity}_30s" if quantity in FAMILIES else quantity for quantity in QUANTITIES]
    raise ValueError(f"unknown quantity '{name}'; the nearest is '{get_close_matches(name.lower(), known, 1, 0)[0]}'")
