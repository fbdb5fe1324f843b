"""From a day's receivers and bias products to its biases."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from iono_pipeline.gnss.cross_correlation import cross_correlates
from iono_pipeline.gnss.time import iso_day
from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.inventory import Inventory, Piece
from iono_pipeline.pipeline.naming import number_instruments
from iono_pipeline.pipeline.receiver_plan import ReceiverDayPlan
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.networks import NETWORKS, RejectedBias, rejected_biases
from iono_pipeline.pipeline.station_plan import StationDayPlan
from iono_pipeline.truth.bias_keys import instrument_id
from iono_pipeline.truth.biases import CONTRADICTED


def calibrate(
    executor: Executor,
    plans: Sequence[StationDayPlan],
    inventory: Inventory,
    orbits: Mapping[int, Sequence[str]],
    settings: Settings,
) -> None:
    """Find each day's biases, and give each plan its network."""
    days = defaultdict(list)
    for plan in plans:
        if plan.receivers:
            days[plan.day].append(plan)
    products = sorted(
        inventory.pieces["bias"] + inventory.pieces["ionex"], key=lambda piece: (piece.entry.name, piece.unit)
    )
    works = []
    for day, own in days.items():
        stations = {plan.station: {one.receiver: one.work.unit for one in plan.receivers} for plan in own}
        valid = [(p.unit, p.entry.name) for p in products if p.about["first_day"] <= day <= p.about["last_day"]]
        receivers = [receiver for plan in own for receiver in plan.receivers]
        correlating = [instrument for receiver in receivers for instrument in _cross_correlating(receiver)]
        unidentified = [receiver.receiver for receiver in receivers if not _identified(receiver)]
        works.append(NETWORKS.work(day, stations, valid, orbits[day], settings.biases, correlating, unidentified))
    used: set[str] = set()
    for own, work, result in zip(days.values(), works, executor.run("Biases", works), strict=True):
        used.update(result.get("files", ()))
        by_name = {receiver.receiver: receiver for plan in own for receiver in plan.receivers}
        for rejected in rejected_biases(result):
            _report(rejected, by_name[rejected.id], products)
        for plan in own:
            if "failure" in result:
                plan.finish("", {"failure": f"the day's biases could not be found: {result['failure']}"})
            else:
                plan.network, plan.bias_digest = work.unit, result["digests"][plan.station]
    for piece in products:
        piece.entry.used = piece.entry.name in used


def _cross_correlating(plan: ReceiverDayPlan) -> list[str]:
    """The ids of the receiver-day's instruments that cross-correlate. Their files get a remark."""
    lead: Counter[str] = Counter()  # samples under such a type, less those under any other
    for piece, number in zip(plan.pieces, number_instruments(plan.pieces, plan.own_pieces), strict=True):
        receiver_type, instrument = piece.about.get("receiver_type", ""), instrument_id(plan.receiver, number)
        if cross_correlates(receiver_type):
            lead[instrument] += piece.about["samples"]
            piece.entry.remarks.append(f"a {receiver_type} cross-correlates, so its C1 and P2 take no P1-C1 bias")
        elif receiver_type:
            lead[instrument] -= piece.about["samples"]
    return sorted(instrument for instrument, samples in lead.items() if samples > 0)


def _identified(plan: ReceiverDayPlan) -> bool:
    """Whether a marker or a file name states the receiver's id, and does not merely begin with its letters."""
    stated = re.compile(rf"{re.escape(plan.receiver)}(\d\d[A-Z]{{3}}|\d{{3}}[0A-X](\d\d)?)?([\s._-]|$)")
    texts = [text for piece in plan.own_pieces for text in (piece.about["marker"], piece.entry.name)]
    return any(stated.match(text.upper()) for text in texts)


def _report(rejected: RejectedBias, plan: ReceiverDayPlan, products: Sequence[Piece]) -> None:
    """Tell the receiver's files and the products that a published bias was replaced."""
    if rejected.reason == CONTRADICTED:
        why = "the data contradict it"
    else:
        why = f"{rejected.id} is only how the marker or file name begins; if it is that station, make it the marker"
    remark = (
        f"the {rejected.system} {rejected.signals} bias of {rejected.id} in {' and '.join(rejected.files)}, "
        f"{rejected.published_ns:.2f} ns, was replaced on {iso_day(plan.day)} by an estimate of "
        f"{rejected.estimated_ns:.2f} ns (sigma {rejected.sigma_ns:.2f} ns), as {why}"
    )
    for piece in [*plan.own_pieces, *(product for product in products if product.entry.name in rejected.files)]:
        piece.entry.remarks.append(remark)
