"""The quantities of the threat model by name, so that a user's references can be checked before anything runs."""

import re

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.claims import Quantity
from iono_pipeline.spelling import suggestion

QUANTITIES = {quantity.name: quantity for analysis in ANALYSES.values() for quantity in analysis.quantities}
_HORIZON = re.compile(r"_[1-9]\d*s$")


def quantity_named(name: str) -> Quantity:
    """The quantity that a reference is for. Raises ValueError, which names the nearest, if there is none."""
    if name in QUANTITIES:
        if QUANTITIES[name].by_horizon:
            raise ValueError(f"a prediction bound needs its horizon, as in '{name}_30s'")
        return QUANTITIES[name]
    family = QUANTITIES.get(_HORIZON.sub("", name))
    if family and family.by_horizon:
        return family
    known = [f"{quantity.name}_30s" if quantity.by_horizon else quantity.name for quantity in QUANTITIES.values()]
    raise ValueError(f"unknown quantity '{name}'; {suggestion(name, known)}")
