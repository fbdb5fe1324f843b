"""The quantities of the threat model by name, so that a user's references can be checked before anything runs."""

import re

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.claims import Claim, Quantity
from iono_pipeline.spelling import suggestion

QUANTITIES = {quantity.name: quantity for analysis in ANALYSES.values() for quantity in analysis.quantities}
_HORIZON = re.compile(r"_[1-9]\d*s$")
_ANY_HORIZON = re.compile(r"_([\d.]+)s$")


def quantity_of(claim: Claim) -> Quantity:
    return QUANTITIES[_ANY_HORIZON.sub("", claim.quantity)]


def title_of(claim: Claim) -> str:
    """What a page calls the claim, such as "Hold the last value: worst error at 30 s"."""
    title, horizon = claim.title or quantity_of(claim).title, _ANY_HORIZON.search(claim.quantity)
    return f"{title} at {horizon[1]} s" if horizon else title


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
