"""What to tell of a receiver-day that lacks orbits or GLONASS channel numbers, and which file would supply them."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, ROLLOVER_WEEKS, iso_day, to_datetime
from iono_pipeline.pipeline.stages.pieces import Piece

_ROLLOVERS = (1, -1, 2, -2, 3, -3)
_MOST_NAMES = 6


@dataclass(frozen=True)
class MissingChannels:
    """The GLONASS `samples` of a receiver-day that have two carriers, but no channel number to give their frequency."""

    samples: int = 0
    share_of_glonass: float = 0.0
    message: str = ""


def orbit_advice(day: int, orbit_days: Collection[int]) -> str:
    """The date and what to do, to follow "no orbits for". `orbit_days` are those that the given orbits reach."""
    remedy = f"add that day's navigation file ({_navigation_names(day, 'n')}) or SP3 orbits"
    for rollovers in _ROLLOVERS:
        weeks = rollovers * ROLLOVER_WEEKS
        if day + 7 * weeks in orbit_days and day not in orbit_days:
            return (
                f"{iso_day(day)}, which is {abs(weeks):,} weeks {'before' if weeks > 0 else 'after'} the orbits given "
                f"for {iso_day(day + 7 * weeks)}: a GPS week rollover has probably misdated the observations or the "
                f"orbits; correct their dates, or else {remedy}"
            )
    return f"{iso_day(day)}; {remedy}"


def missing_channels(day: int, pieces: Sequence[Piece], given: Iterable[int]) -> MissingChannels:
    """The channels that a receiver-day needs, and that are neither in its pieces' headers nor otherwise `given`."""
    known = {*given, *(satellite for piece in pieces for satellite in piece.with_channel)}
    todays = [piece for piece in pieces if piece.day == day]
    lost = Counter[int]()
    for piece in todays:
        for satellite, samples in piece.needing_channel:
            if satellite not in known:
                lost[satellite] += samples
    if not lost:
        return MissingChannels()
    names = " ".join(SATELLITE_NAMES[sorted(lost)]) if len(lost) <= _MOST_NAMES else f"{len(lost)} satellites"
    message = (
        f"the GLONASS frequency channel numbers of {names} are missing, which costs {lost.total():,} samples of "
        f"{iso_day(day)}; add that day's GLONASS navigation file ({_navigation_names(day, 'g')}), as SP3 files have "
        "none, or GLONASS SLOT / FRQ # records in the header"
    )
    observed = sum(piece.glonass_samples for piece in todays)
    return MissingChannels(lost.total(), lost.total() / observed, message)


def _navigation_names(day: int, letter: str) -> str:
    date = to_datetime(day * DAY_S)
    return f"brdc{date:%j}0.{date:%y}{letter} or BRDC00IGS_R_{date:%Y%j}0000_01D_MN.rnx"
