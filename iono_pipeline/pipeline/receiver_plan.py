"""From the inventory to receiver-days."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from iono_pipeline.gnss.time import DAY_S, iso_day
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.inventory import Inventory, Piece
from iono_pipeline.pipeline.missing_inputs import MissingChannels, missing_channels, orbit_advice
from iono_pipeline.pipeline.naming import name_receivers, number_instruments
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.orbits import ORBITS
from iono_pipeline.pipeline.stages.receivers import RECEIVERS
from iono_pipeline.pipeline.work import Attributes, Work
from iono_pipeline.truth.receiver import MARGIN_S

# A day that holds less of a file than this, such as its closing midnight epoch, does not decide the file's status.
_MINOR_SHARE = 0.01
_ORBIT_GAP_SHARE = 0.1
_UNEXPECTED_LOSSES = ("no_signal_pair", "stray_time", "short_arc", "no_code")


@dataclass(eq=False, slots=True)
class ReceiverDayPlan:
    """`pieces` includes those that only give margins. `result` holds the unit's attributes once it is made."""

    receiver: str
    day: int
    pieces: list[Piece]
    work: Work
    result: Attributes = field(default_factory=dict)

    @property
    def own_pieces(self) -> list[Piece]:
        return [piece for piece in self.pieces if piece.about["day"] == self.day]

    @property
    def refusal(self) -> str:
        """Why the receiver-day has no samples, or nothing. A known cause is given in place of its effect."""
        if not self.result.get("refusal"):
            return self.result.get("failure", "")
        causes = [piece.about.get("fault", "") for piece in self.own_pieces]
        channels = self.missing_channels
        counts = self.result["counts"]
        if self.result.get("no_orbits"):
            causes.append(f"no orbits for {self.orbit_advice}")
        elif not any(causes) and channels.samples < counts.get("read", 0) / 2:
            causes.append(self.result["refusal"])
        return "; ".join(dict.fromkeys(filter(None, [*causes, channels.message])))

    @property
    def missing_channels(self) -> MissingChannels:
        return missing_channels(self.day, self.pieces, dict(self.result.get("channels", ())))

    @property
    def orbit_advice(self) -> str:
        return orbit_advice(self.day, self.pieces[0].orbit_days)

    def note_loss(self, reason: str) -> None:
        for piece in self.own_pieces:
            if piece.about["samples"] >= _MINOR_SHARE * piece.entry.samples:
                piece.entry.losses.append(reason)


def merge_orbits(executor: Executor, inventory: Inventory) -> dict[int, list[str]]:
    """The orbit tables of each day that has observations."""
    days: dict[int, dict[str, list[str]]] = {
        day: {"navigation": [], "sp3": []} for day in sorted({p.about["day"] for p in inventory.pieces["observation"]})
    }
    for kind in ("navigation", "sp3"):
        # Where precise files overlap, the first one counts: the choice must not depend on the order of the inputs.
        for piece in sorted(inventory.pieces[kind], key=lambda piece: piece.unit):
            for day in days.keys() & piece.about["days"]:
                days[day][kind].append(piece.unit)
                piece.entry.used = True
    results = executor.run("Orbits", [ORBITS.work(day, own["navigation"], own["sp3"]) for day, own in days.items()])
    return {day: result["outputs"] for day, result in zip(days, results, strict=True)}


def plan_receivers(
    pieces: Sequence[Piece], orbits: Mapping[int, Sequence[str]], settings: Settings
) -> Iterator[ReceiverDayPlan]:
    # Only what a receiver-day uses enters its key: not other receivers' positions, and not the shell.
    geometry = settings.geometry.model_copy(update={"positions_m": {}, "shell_height_km": 0})
    for receiver, own in name_receivers(pieces).items():
        by_day = defaultdict(list)
        for piece in sorted(own, key=lambda piece: (piece.about["first_s"], piece.unit)):
            by_day[piece.about["day"]].append(piece)
        for day, today in by_day.items():
            before = [p for p in by_day.get(day - 1, ()) if p.about["last_s"] >= day * DAY_S - MARGIN_S]
            after = [p for p in by_day.get(day + 1, ()) if p.about["first_s"] <= (day + 1) * DAY_S + MARGIN_S]
            near = [*before, *today, *after]
            position = _given_position(today, settings.geometry.positions_m.get(receiver))
            units, instruments = [piece.unit for piece in near], number_instruments(near, today)
            margins = [piece.unit for piece in (*before, *after)]
            how = position, orbits[day], geometry, settings.arcs
            work = RECEIVERS.work(day, units, instruments, *how, unkeyed=(margins,))
            yield ReceiverDayPlan(receiver, day, near, work)


def _given_position(pieces: Sequence[Piece], configured: Sequence[float] | None) -> tuple[str, Sequence[float]] | None:
    if configured:
        return "settings", configured
    stated = [piece for piece in pieces if any(piece.about["position_m"])]
    return ("header", max(stated, key=lambda piece: piece.about["samples"]).about["position_m"]) if stated else None


def process_receivers(executor: Executor, plans: Sequence[ReceiverDayPlan]) -> None:
    """Fill in each plan's result, and tell its files."""
    for plan, result in zip(plans, executor.run("Receiver-days", [plan.work for plan in plans]), strict=True):
        plan.result = result
        if plan.refusal:
            plan.note_loss(plan.refusal)
            continue
        counts = result["counts"]
        share = counts.get("no_orbit", 0) / (counts["read"] - counts.get("duplicate", 0))
        if share > _ORBIT_GAP_SHARE:
            plan.note_loss(f"no orbits for {share:.0%} of the samples of {plan.orbit_advice}")
        channels = plan.missing_channels
        if channels.share_of_glonass > _ORBIT_GAP_SHARE:
            plan.note_loss(channels.message)
        if loss := heavy_loss(plan.day, counts, "dropped", _UNEXPECTED_LOSSES, counts["kept"]):
            plan.note_loss(loss)
        for piece in plan.own_pieces:
            piece.entry.used = True
            if channels.samples:
                piece.entry.remarks.append(channels.message)
            if result["position_source"] == "code fix":
                piece.entry.remarks.append("position from a code fix, as the given one is missing or wrong")


def heavy_loss(day: int, counts: Mapping[str, int], prefix: str, reasons: Sequence[str], kept: int) -> str:
    """What to tell of a file that lost more samples for these reasons than it kept."""
    lost = {reason: counts.get(reason, 0) for reason in reasons}
    column = f"{prefix}_{max(lost, key=lost.__getitem__)}"
    return f"most samples of {iso_day(day)} were lost; see {column} in the quality table" * (sum(lost.values()) > kept)
