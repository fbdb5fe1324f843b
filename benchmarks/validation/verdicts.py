"""How often a verdict vouches for a slip, and how often for a real change, on real days."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.in_memory import ReviewerInMemory, supertruth
from benchmarks.real_data import BELE, DATA, DGAR, EQUATOR_GPS_ORBITS, HALLOWEEN, HERS, located
from iono_pipeline import Settings
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.review.verdict import CONTRADICTED, CORROBORATED, UNKNOWN
from iono_pipeline.analyses.review.window import Case
from iono_pipeline.analyses.worst import WORST
from iono_pipeline.analyses.worst.analysis import worst_table
from iono_pipeline.columns import Array
from iono_pipeline.gnss.signals import L1_HZ, LIGHT_M_S, satellite_number
from iono_pipeline.products.method import Method
from iono_pipeline.products.tracks import parse_time
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.receiver import Located, make_arcs
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.supertruth import StationTruth

HARD_PAIRS = np.array([(3, 4), (7, 9), (4, 5), (10, 13), (60, 77)])
VERDICTS = (CORROBORATED, UNKNOWN, CONTRADICTED)
_SPACING = 97
_WORLD, _NETHERLANDS, _IBERIA = (
    DATA / f"net-{name}" for name in ("world-2020-303", "netherlands-2021-001", "iberia-2008-148")
)


def _files(folder: Path, *patterns: str) -> Callable[[], list[Path]]:
    return lambda: [path for pattern in patterns for path in sorted(folder.glob(pattern))]


# No constant of the verdicts was chosen on these.
HELD_OUT = {
    "GARL 29 Oct, storm": _files(HALLOWEEN, "garl302*", "brdc302*"),
    "GARL 31 Oct, storm": _files(HALLOWEEN, "garl304*", "brdc304*"),
    "GARL 2 Nov": _files(HALLOWEEN, "garl306*", "brdc306*"),
    "DGAR, equator": lambda: [DGAR, EQUATOR_GPS_ORBITS],
    "HERT": _files(HERS, "hert*", "brdc*"),
    "BRAZ": _files(_WORLD, "BRAZ*", "*EPH*"),
    "CHPI": _files(_WORLD, "CHPI*", "*EPH*"),
    "BAKE, polar cap": _files(_WORLD, "BAKE*", "*EPH*"),
    "DELF": _files(_NETHERLANDS, "delf*", "CBW*"),
    "SFER": _files(_IBERIA, "sfer*", "*.sp3"),
}


def truth_of(found: Located, day: int) -> StationTruth:
    return supertruth({"SITE": make_arcs(found, ArcSettings(), Ledger(day))})


def worst_cases(truth: StationTruth) -> pd.DataFrame:
    """The table `worst`, with the times of the first and the last sample that each error rests on."""
    method = Method.of_settings(WORST, Settings(), stratified=False)
    partial = WORST.map(Block(0, np.inf, [truth], 0), *method.sections)
    table = worst_table(method.finish(partial, ReviewerInMemory([truth])))
    time_s = table["time"].map(parse_time)
    fitted_s = (method.sections[1].fit_length_s - truth.grid.interval_s) * (table["model"] != "hold")
    return table.assign(first_s=time_s - fitted_s, last_s=time_s + table["horizon_s"])


def _places(found: Located, rng: np.random.Generator) -> Array:
    return np.arange(rng.integers(1, _SPACING), len(found.data), _SPACING)


def with_slips(found: Located, rows: Array, rng: np.random.Generator) -> Located:
    """An unflagged hard slip at each of the rows."""
    data, cycles = found.data, np.zeros((len(found.data), 2))
    cycles[rows] = HARD_PAIRS[rng.integers(len(HARD_PAIRS), size=len(rows))] * rng.choice([-1, 1], (len(rows), 1))
    first_m, second_m = (np.cumsum(cycles, axis=0) * LIGHT_M_S).T
    slipped = replace(
        data,
        first_carrier_m=data.first_carrier_m + first_m / data.first_hz,
        second_carrier_m=data.second_carrier_m + second_m / data.second_hz,
    )
    return replace(found, data=slipped)


def with_real_steps(found: Located, rows: Array, step_m: Array) -> Located:
    """A sudden change of delay at each of the rows, in every code and carrier."""
    data, delay_m = found.data, np.zeros(len(found.data))
    delay_m[rows] = step_m
    first_m, second_m, third_m = (
        np.cumsum(delay_m) * (L1_HZ / hertz) ** 2 for hertz in (data.first_hz, data.second_hz, data.third_hz)
    )
    changed = replace(
        data,
        first_code_m=data.first_code_m + first_m,
        second_code_m=data.second_code_m + second_m,
        first_carrier_m=data.first_carrier_m - first_m,
        second_carrier_m=data.second_carrier_m - second_m,
        third_carrier_m=data.third_carrier_m - third_m,
    )
    return replace(found, data=changed)


def injected_slips(paths: Sequence[Path], rounds: int, seed: int = 0) -> Counter[str]:
    """How many slips were put in, passed the slip tests and reached the worst cases, and their best verdicts there."""
    (found, ledger), rng, counts = located(paths), np.random.default_rng(seed), Counter[str]()
    for _ in range(rounds):
        rows = _places(found, rng)
        truth = truth_of(with_slips(found, rows, rng), ledger.day)
        samples, table = truth.samples, worst_cases(truth)
        by_pair = (np.diff(samples.arc, prepend=-1) == 0) & (samples.step_basis == 0)
        stepped = set(zip(samples.satellite[by_pair].tolist(), samples.time_s[by_pair].tolist(), strict=True))
        numbers = table["satellite"].map(satellite_number)
        counts["slips"] += len(rows)
        for satellite, time_s in zip(
            found.data.satellite[rows].tolist(), found.data.time_s[rows].tolist(), strict=True
        ):
            counts["passed the slip tests"] += (satellite, time_s) in stepped
            held = table["verdict"][(numbers == satellite) & (table["first_s"] < time_s) & (time_s <= table["last_s"])]
            if len(held):
                counts["in the worst cases"] += 1
                counts[min(held, key=VERDICTS.index)] += 1
    return counts


def injected_steps(paths: Sequence[Path], size_m: float, seed: int = 0) -> Counter[str]:
    """The verdicts of made-up real steps above 15 degrees. They are sudden, so only witnesses can vouch for them."""
    (found, ledger), rng = located(paths), np.random.default_rng(seed)
    rows = _places(found, rng)
    rows = rows[found.sky.elevation_deg[rows] > 15]
    truth = truth_of(with_real_steps(found, rows, size_m * (-1.0) ** np.arange(len(rows))), ledger.day)
    cases = [Case("SITE", found.data.satellite[row], found.data.time_s[row - 1], 1) for row in rows]
    return Counter(one.verdict for one in ReviewerInMemory([truth]).verdicts(cases))


def real_cases(paths: Sequence[Path], least_m: float = 0.5) -> Counter[str]:
    """The verdicts of a day's own worst cases, as far as they are large enough for a hard slip."""
    found, ledger = located(paths)
    table = worst_cases(truth_of(found, ledger.day))
    return Counter(table["verdict"][table["error_m"] >= least_m])


def held_out(rounds: int = 3) -> list[dict[str, object]]:
    """For each day and then for all: the fate of injected slips, and the verdicts of real and of made-up changes."""
    rows: dict[str, Counter[str]] = {}
    for name, paths in HELD_OUT.items():
        rows[name] = injected_slips(paths(), rounds)
        for kind, verdicts in (("own cases", real_cases(paths())), ("real steps", injected_steps(paths(), 1.34))):
            rows[name][kind] = verdicts.total()
            rows[name].update({f"{kind} {verdict}": count for verdict, count in verdicts.items()})
    rows["all"] = sum(rows.values(), Counter())
    columns = ["slips", "passed the slip tests", "in the worst cases", *VERDICTS]
    columns += [
        f"{kind}{end}" for kind in ("own cases", "real steps") for end in ("", " corroborated", " contradicted")
    ]
    return [{"day": name} | {column: counts[column] for column in columns} for name, counts in rows.items()]


def confirmed_by_l5(paths: Sequence[Path]) -> Counter[str]:
    """The verdicts of the steps over 0.32 m that L1 with L5 shows too, within 10 cm."""
    found, ledger = located(paths)
    truth = truth_of(found, ledger.day)
    samples = truth.samples
    step_m = np.diff(samples.slant_delay_m, prepend=np.nan)
    rows = np.flatnonzero((np.abs(step_m) > 0.32) & (np.abs(step_m - samples.third_step_m) < 0.1))
    cases = [Case("SITE", samples.satellite[row], samples.time_s[row - 1], 1) for row in rows]
    return Counter(one.verdict for one in ReviewerInMemory([truth]).verdicts(cases))


# The day on which the rules were tuned comes first.
WITH_L5 = {
    "BELE": lambda: [BELE, EQUATOR_GPS_ORBITS],
    **{name: _files(_WORLD, f"{name}*", "*EPH*") for name in ("BRAZ", "CHPG", "CHPI")},
}
