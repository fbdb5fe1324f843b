"""The numbers that an analysis puts forward for the threat model."""

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Reference:
    """A published or required figure, in the unit of the claim that is held to it."""

    value: float
    source: str


@dataclass(frozen=True)
class Quantity:
    """A row that an analysis gives to the threat model whenever it is asked for, if only to say why it has no value.

    A quantity `by_horizon` has a value at each horizon, under a name such as `NAME_30s`.
    """

    name: str
    unit: str
    basis: Literal["measured", "extrapolated"] = "measured"
    by_horizon: bool = False


@dataclass(frozen=True)
class Claim:
    """One number to quote, where larger is worse. A `value` of NaN means too little data, and `note` says why.

    `evidence` is the verdict of the event that sets the value, and empty where no single event does.
    `note` says where the value came from and what limits it, in words that stand alone.
    Claims of one `family` are one bound at several horizons, and the table lists only the worst of them.
    Each quantity is also listed in `Analysis.quantities`, so that a catalog can give a reference for it.
    """

    quantity: str
    unit: str
    value: float = math.nan
    basis: Literal["measured", "extrapolated"] = "measured"
    evidence: str = ""
    reference: Reference | None = None
    note: str = ""
    family: str = ""
