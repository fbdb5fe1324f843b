"""From a day's receivers and bias products to its biases."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from iono_pipeline.pipeline.executor import Executor
from iono_pipeline.pipeline.inventory import Inventory
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.networks import NETWORKS
from iono_pipeline.pipeline.station_plan import StationDayPlan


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
        works.append(NETWORKS.work(day, stations, valid, orbits[day], settings.biases))
    used: set[str] = set()
    for own, work, result in zip(days.values(), works, executor.run("Biases", works), strict=True):
        used.update(result.get("files", ()))
        for plan in own:
            if "failure" in result:
                plan.finish("", {"failure": f"the day's biases could not be found: {result['failure']}"})
            else:
                plan.network, plan.bias_digest = work.unit, result["digests"][plan.station]
    for piece in products:
        piece.entry.used = piece.entry.name in used
