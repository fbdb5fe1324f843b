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
class Claim:
    """One number to quote, where larger is worse. A `value` of NaN means too little data, and `note` says why.

    `evidence` is the verdict of the event that sets the value, and empty where no single event does.
    `note` says where the value came from and what limits it, in words that stand alone.
    Claims of one `family` are one bound at several horizons, and the table lists only the worst of them.
    Each quantity is also listed in `analyses.quantities`, so that a catalog can give a reference for it.
    """

    quantity: str
    unit: str
    value: float = math.nan
    basis: Literal["measured", "extrapolated"] = "measured"
    evidence: str = ""
    reference: Reference | None = None
    note: str = ""
    family: str = ""
