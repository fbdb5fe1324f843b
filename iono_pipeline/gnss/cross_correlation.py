"""Receivers that measure P2 - P1 by cross-correlation, and log P2 as C1 + (P2 - P1).

The satellite's P1-C1 bias is then in both codes, and cancels: their pair holds the P1-P2 bias alone.
"""

import re

P1_P2 = "C1W-C2W"
# The IGS's list, as headers spell it once spaces and punctuation are gone.
_TYPES = re.compile(r"ROGUE|SNR(8|12)|^(TRIMBLE|TRM)?4000|ICS4000Z|GPDX1")


def cross_correlates(receiver_type: str) -> bool:
    """Whether a RINEX header's receiver type is of this kind. One with the upgrade ACT tracks the P codes itself."""
    letters = re.sub(r"[^A-Z0-9]", "", receiver_type.upper())
    return bool(_TYPES.search(letters)) and "ACT" not in letters


def satellite_signals(system: str, signals: str, cross_correlating: bool) -> str:
    """The pair of codes whose satellite bias a logged pair holds. RINEX 3 names a cross-correlated code C2D."""
    correlated = signals.endswith("C2D") or (cross_correlating and signals == "C1C-C2W")
    return P1_P2 if system == "G" and correlated else signals
