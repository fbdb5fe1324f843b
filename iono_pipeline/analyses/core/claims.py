"""The numbers that an analysis puts forward for the threat model."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal


@dataclass(frozen=True)
class Reference:
    """A figure in the unit of the claim that is held to it.

    It is a requirement or a design's limit, unless it is only what others `observed`.
    """

    value: float
    source: str
    observed: bool = False


@dataclass(frozen=True)
class Quantity:
    """A row that an analysis gives to the threat model whenever it is asked for, if only to say why it has no value.

    A quantity `by_horizon` has a value at each horizon, under a name such as `NAME_30s`. `title` is what a page calls
    it, in at most 52 characters. `topic` groups related quantities, and completes "Too little data for".
    A summary shows a `headline` quantity even when it exceeds nothing.
    """

    name: str
    unit: str
    basis: Literal["measured", "extrapolated"] = "measured"
    by_horizon: bool = False
    _: KW_ONLY
    title: str
    topic: str
    headline: bool = False


@dataclass(frozen=True)
class Claim:
    """One number to quote, where larger is worse. A `value` of NaN means too little data, and `note` says why.

    `evidence` is the verdict of the event that sets the value, and empty where no single event does.
    `note` says where the value came from and what limits it, in words that stand alone.
    Claims of one `family` are one bound at several horizons, and the table lists only the worst of them.
    Each quantity is also listed in `Analysis.quantities`, so that a catalog can give a reference for it.

    The other fields are for summaries. `origin` is the place and time of a maximum, or the samples behind a bound.
    `title` replaces that of the quantity. `caveats` are what a reader must know beside the number, a short line each.
    """

    quantity: str
    unit: str
    value: float = math.nan
    basis: Literal["measured", "extrapolated"] = "measured"
    evidence: str = ""
    reference: Reference | None = None
    note: str = ""
    family: str = ""
    _: KW_ONLY
    is_lower_limit: bool = False
    origin: str = ""
    title: str = ""
    caveats: tuple[str, ...] = ()
