"""From receiver-days and delay tables to station-days."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter

import numpy as np

from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.inventory import Piece
from iono_pipeline.pipeline.naming import name_stations
from iono_pipeline.pipeline.receiver_plan import ReceiverDayPlan, heavy_loss
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.stations import CROSSINGS, IMPORTED_TRUTH, VOTED_TRUTH, Election
from iono_pipeline.pipeline.work import Attributes
from iono_pipeline.truth.midnight import Crossing, Join, join_arcs
from iono_pipeline.truth.settings import VotingSettings

_BATCH = 4000


@dataclass(eq=False, slots=True)
class StationDayPlan:
    """A station-day has `receivers`, or else `tables` of delays. `truth` and `result` are set once it is made."""

    station: str
    day: int
    receivers: list[ReceiverDayPlan] = field(default_factory=list)
    tables: list[Piece] = field(default_factory=list)
    network: str = ""
    bias_digest: str = ""
    truth: str = ""
    result: Attributes = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        pieces = self.tables + [piece for receiver in self.receivers for piece in receiver.own_pieces]
        return any(piece.about["simulated"] for piece in pieces)

    @property
    def position_m(self) -> list[float]:
        return self.receivers[0].result["position_m"]

    def finish(self, truth: str, result: Attributes) -> None:
        """Take the result, and tell the files what became of them."""
        self.truth, self.result = truth, result
        empty = f"the receivers of {self.station} never agree" if self.receivers else "all are below the mask"
        nothing = f"no samples kept: {result.get('failure', empty)}" * (not result.get("samples"))
        for receiver in self.receivers:
            votes = result.get("counts", {}).get(receiver.receiver, {})
            heard = votes.get("voted", 0) + votes.get("outvoted", 0)
            if loss := nothing or heavy_loss(self.day, votes, "lost", ("alone", "disagreed", "off_grid"), heard):
                receiver.note_loss(loss)
        for piece in self.tables:
            piece.entry.used |= not nothing
            counts = result.get("counts", {}).get(self.station, {})
            if loss := nothing or heavy_loss(self.day, counts, "dropped", ("stray_time",), result["samples"]):
                piece.entry.losses.append(loss)

    def election(self, voting: VotingSettings, min_arc_s: float) -> Election:
        receivers = {plan.receiver: plan.work.unit for plan in self.receivers}
        return Election(self.day, receivers, self.bias_digest, voting, min_arc_s)


def plan_stations(
    receivers: Sequence[ReceiverDayPlan], tables: Sequence[Piece], settings: Settings
) -> list[StationDayPlan]:
    """Sorted by day and station. Where a station-day has both, its RINEX files count and not its table."""
    working = {(plan.day, plan.receiver): plan for plan in receivers if not plan.refusal}
    positions_m: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    for (day, name), plan in working.items():
        positions_m[day][name] = np.array(plan.result["position_m"])
    plans = {
        (day, station): StationDayPlan(station, day, [working[day, name] for name in names])
        for day, stations in name_stations(positions_m, settings.voting).items()
        for station, names in stations.items()
    }
    for piece in sorted(tables, key=lambda piece: (-piece.about["samples"], piece.unit)):
        key = piece.about["day"], piece.about["station"]
        if key in working or (key in plans and plans[key].receivers):
            piece.entry.same_as = "the RINEX files"
        else:
            plans.setdefault(key, StationDayPlan(key[1], key[0])).tables.append(piece)
    return [plans[key] for key in sorted(plans)]


def make_truth(executor: Executor, plans: Sequence[StationDayPlan], settings: Settings) -> None:
    """A few stations at a time, with all their days, which bounds what the client holds of their midnights."""
    batch: list[StationDayPlan] = []
    for _, days in groupby(
        sorted((plan for plan in plans if not plan.result), key=attrgetter("station")), attrgetter("station")
    ):
        batch += days
        if len(batch) >= _BATCH:
            _make_batch(executor, batch, settings)
            batch = []
    _make_batch(executor, batch, settings)


def _make_batch(executor: Executor, plans: Sequence[StationDayPlan], settings: Settings) -> None:
    voting = settings.voting.model_copy(update={"stations": {}, "station_radius_m": 0})  # grouping is done
    elections = {plan: plan.election(voting, settings.arcs.min_arc_s) for plan in plans if plan.receivers}
    joins = _join_midnights(executor, elections)
    works = []
    for plan in plans:
        if plan.receivers:
            files = [[piece.entry.name for piece in receiver.pieces] for receiver in plan.receivers]
            limits = settings.geometry.elevation_mask_deg, settings.arcs.steep_mm_s
            own = plan.station, plan.position_m, files, settings.geometry.shell_height_km, *limits, plan.simulated
            joined = joins.get((plan.station, plan.day), [])
            works.append(VOTED_TRUTH.work(elections[plan], joined, *own, unkeyed=(plan.network,)))
        else:
            tables = [(piece.unit, piece.entry.name) for piece in plan.tables]
            how = settings.geometry, settings.arcs.thin_to_s, settings.arcs.steep_mm_s, settings.reading.default_sigma_m
            works.append(IMPORTED_TRUTH.work(plan.day, plan.station, tables, *how, plan.simulated))
    for plan, work, result in zip(plans, works, executor.run("Station-days", works), strict=True):
        plan.finish(work.unit, result)


def _join_midnights(
    executor: Executor, elections: Mapping[StationDayPlan, Election]
) -> dict[tuple[str, int], list[Join]]:
    known = {(plan.station, plan.day) for plan in elections}
    plans = [plan for plan in elections if not known.isdisjoint((plan.station, plan.day + step) for step in (-1, 1))]
    works = [CROSSINGS.work(elections[plan], unkeyed=(plan.network,)) for plan in plans]
    stations: dict[str, dict[int, list[Crossing]]] = defaultdict(dict)
    for plan, result in zip(plans, executor.run("Midnights", works), strict=True):
        stations[plan.station][plan.day] = [Crossing(*one) for one in result.get("crossings", ())]
    return {(station, day): own for station, days in stations.items() for day, own in join_arcs(days).items()}
