"""What a hold-out product says: its headline, and its claims for the threat model."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.claims import Claim, Quantity, Reference
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.grid.withheld import BUILT, NO_QUIET_TABLE, SAME_STORM
from iono_pipeline.analyses.validation.errors import REQUIREMENTS_M, validation_table
from iono_pipeline.sbas.message import INTEGRITY_SIGMAS
from iono_pipeline.vocabulary import ESTIMATOR_TITLES, in_sentence

NONE_ALLOWED = Reference(0, f"required: every error within {INTEGRITY_SIGMAS} sigma")
GRID_TOPIC = "the SBAS grid"
_UNBOUNDED = Quantity(
    "grid_unbounded", "samples", title="SBAS grid: range errors beyond their bound", topic=GRID_TOPIC, headline=True
)
_ACCURACIES = {
    column: Quantity(
        f"grid_error_{column.removesuffix('_m')}", "m", title=f"SBAS grid: {name} vertical error", topic=GRID_TOPIC
    )
    for column, name in (("rms_m", "RMS"), ("p99_m", "99%"), ("p99_9_m", "99.9%"))
}
QUANTITIES = (_UNBOUNDED, *_ACCURACIES.values())
_ACCURACY_SOURCE = "the accuracy required of WAAS's grid, Mannucci et al."
_EARLIER_TEST = "an earlier release tested only high samples at the grid's epochs, so run the event again"


def why_nothing(product: xr.Dataset) -> str:
    """Why no withheld sample was corrected."""
    tallies = product.attrs["tallies"]
    if (tallies.get(BUILT) or tallies.get(SAME_STORM)) and not tallies["samples_used"]:
        which = "belongs to a storm that built" if tallies.get(SAME_STORM) else "built"
        return f"not judged: every day here {which} the threat table"
    grid = GridSettings(**product.attrs["used_settings"]["grid"])
    return f"too few others lie near them; a grid point is not monitored without {grid.requirement}"


def integrity_rows(product: xr.Dataset) -> pd.DataFrame:
    """The validation table by estimator. For an earlier release, the samples tested are the high ones."""
    table = validation_table(product).set_index("estimator")
    for column, earlier in {
        "tested": "samples",
        "untested_not_monitored": "not_monitored",
        "untested_do_not_use": "do_not_use",
    }.items():
        table[column] = table[column].fillna(table[earlier]).astype(int)
    return table


def validation_headline(product: xr.Dataset) -> list[str]:
    table = integrity_rows(product)
    if not table["tested"].any():
        return [f"withheld stations: {_why_untested(product, table)}"]
    shown = _user_estimator(product)
    if not table.loc[shown, "tested"]:
        shown = table["tested"].idxmax()
    row = table.loc[shown]
    return [
        f"accuracy at withheld stations: {_accuracy(table)}",
        f"integrity at withheld stations ({_title(shown)}): {row.unbounded:,} of {row.tested:,} errors exceed their "
        f"bound, the largest at {row.max_sigmas:.2f} sigma; {'; '.join(_qualifications(product, table, shown))}",
    ]


def validation_claims(product: xr.Dataset) -> list[Claim]:
    """The count of unbounded errors, and the accuracy, of the estimator `grid.user_estimator`."""
    table, estimator = integrity_rows(product), _user_estimator(product)
    accuracies = [_accuracy_claim(table.loc[estimator], column) for column in _ACCURACIES]
    return [_unbounded_claim(product, table, estimator), *accuracies]


def _accuracy_claim(row: pd.Series, column: str) -> Claim:
    claim = Claim(_ACCURACIES[column].name, "m", reference=Reference(REQUIREMENTS_M[column], _ACCURACY_SOURCE))
    if not row.samples:
        return replace(claim, note="the grid corrected no high sample of a withheld station")
    origin = f"{row.samples:,} high samples at withheld stations"
    if column in row.unsupported.split():
        return replace(claim, note=f"{origin} are too few for this bound")
    note = f"of {origin}, under the {_title(row.name)} grid; the stations' errors of level and bias are included"
    return replace(claim, value=float(row[column]), note=note, origin=origin)


def _unbounded_claim(product: xr.Dataset, table: pd.DataFrame, estimator: str) -> Claim:
    row = table.loc[estimator]
    if not row.tested:
        note = f"withheld stations: {_why_untested(product, table.loc[[estimator]])}"
        return Claim("grid_unbounded", "samples", reference=NONE_ALLOWED, note=note)
    extremes = as_table(product, "extremes").set_index(["estimator", "extreme"])
    worst = extremes.loc[estimator, "sigmas"]
    note = (
        f"of {row.tested:,} samples of withheld stations under the {_title(estimator)} grid; the largest error is "
        f"{row.max_sigmas:.2f} sigma ({worst.station} {worst.satellite} at {worst.time}, {worst.source}); "
        + "; ".join(_qualifications(product, table, estimator))
    )
    claim = Claim("grid_unbounded", "samples", float(row.unbounded), reference=NONE_ALLOWED, note=note)
    origin = f"of {row.tested:,} at withheld stations; worst {row.max_sigmas:.2f} sigma"
    return replace(claim, origin=origin, caveats=_weaknesses(row, product.attrs["tallies"]))


def _weaknesses(row: pd.Series, tallies: Mapping[str, int]) -> tuple[str, ...]:
    """Why a low count would mean little: most samples went untested, or had the largest GIVE."""
    weaknesses = []
    tested_share = row.tested / (row.tested + sum(_untested_counts(row, tallies).values()))
    if tested_share < 0.5:
        weaknesses.append(f"the SBAS grid could be tested on only {tested_share:.0%} of the samples")
    if row.largest_give_share > 0.5:
        weaknesses.append(f"the SBAS grid bounded {row.largest_give_share:.0%} of the errors with its largest GIVE")
    return tuple(weaknesses)


def _title(estimator: Hashable) -> str:
    return in_sentence(ESTIMATOR_TITLES[str(estimator)])


def _user_estimator(product: xr.Dataset) -> str:
    return str(product.attrs["used_settings"]["grid"]["user_estimator"])


def _why_untested(product: xr.Dataset, table: pd.DataFrame) -> str:
    if barred := table["untested_do_not_use"].max():
        return f"no correction: for {barred:,} samples the grid was not to be used"
    if product.attrs["tallies"].get("samples_used") and not table["untested_not_monitored"].any():
        return "nothing compared: no withheld sample is high enough"
    return why_nothing(product)


def _accuracy(table: pd.DataFrame) -> str:
    table = table.query("samples > 0").sort_values("rms_m")
    if not len(table):
        return "RMS is not known: no corrected sample is high enough"
    best, worst = table.iloc[0], table.iloc[-1]
    spread = f" to {worst.rms_m:.2f} m ({_title(worst.name)})" if len(table) > 1 else ""
    return (
        f"RMS {best.rms_m:.2f} m ({_title(best.name)}){spread} in {best.samples:,} samples at high elevation, "
        f"against 0.60 m required; {table['monitored'].min():.1%} of such samples had a correction"
    )


def _qualifications(product: xr.Dataset, table: pd.DataFrame, estimator: str) -> list[str]:
    """What an estimator's count of unbounded errors must be read with."""
    row, tallies, parts = table.loc[estimator], product.attrs["tallies"], []
    if pd.isna(row.needed_largest_give):
        parts += [f"{row.at_largest_give / row.tested:.1%} had a 45 m GIVE", _EARLIER_TEST]
    elif row.largest_give_share > 0:
        parts.append(
            f"{row.largest_give_share:.1%} of the bounded had a 45 m GIVE, and {row.needed_largest_give:,.0f} needed it"
        )
    else:
        parts.append("none owes its bound to a 45 m GIVE")
    if untested := _untested(row, tallies):
        parts.append(f"not tested: {untested}")
    if bare := tallies.get(NO_QUIET_TABLE):
        parts.append(f"{bare:,} samples fell in quiet times, for which the threat table has no trials")
    if table["unbounded"].max() > row.unbounded:
        parts.append(f"{_title(table['unbounded'].idxmax())} leaves {table['unbounded'].max():,} unbounded")
    return parts


def _untested(row: pd.Series, tallies: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in _untested_counts(row, tallies).items() if count)


def _untested_counts(row: pd.Series, tallies: Mapping[str, int]) -> dict[str, int]:
    def total(*names: str) -> int:
        return sum(tallies.get(name, 0) for name in names)

    return {
        "not monitored": row.untested_not_monitored,
        "not to be used": row.untested_do_not_use,
        "without a good level or bias": total("samples_with_poor_level", "samples_with_poor_bias"),
        "without a line of sight": total(
            "samples_without_geometry", "samples_without_sight_line", "samples_without_azimuth"
        ),
        "on days of too few stations": total("samples_of_too_few_stations"),
        "of the threat table's own storms": total(BUILT, SAME_STORM),
    }
