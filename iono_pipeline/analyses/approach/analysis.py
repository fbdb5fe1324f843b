"""The map, the finish and the findings of the approaches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.approach.flights import fly
from iono_pipeline.analyses.approach.settings import ApproachSettings
from iono_pipeline.analyses.core.claims import Claim, Quantity, Reference
from iono_pipeline.analyses.core.containment import containment_rows, containment_table, spelled_out
from iono_pipeline.analyses.core.listing import as_table, as_variables, once_per_product
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import PAIR_ORIGIN
from iono_pipeline.analyses.gradients import GRADIENTS, PERCENTS
from iono_pipeline.analyses.gradients.methods import STATION_PAIR, TIME_STEP, station_pairs, time_steps
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.gradients.stations import poor_hours
from iono_pipeline.analyses.gradients.tracks import WINDOW_MARGIN_S, Tracks, block_margin_s
from iono_pipeline.gbas.envelope import SIGMA_VIG_MM_KM
from iono_pipeline.gbas.geometry import along_approach, geometry_factor, pierce_point_spacing
from iono_pipeline.gbas.smoothing import BUDGETS_M

SKY_STEP_DEG = 5
_SHELL_KM = 350  # the budgets are stated for it
_PROFILE_POINTS = 60
_QUANTITIES = {
    category: Quantity(name, "mm", title=f"GBAS vertical error sigma, Category {category}", topic="GBAS approaches")
    for category, name in (("I and II", "approach_sigma_cat_i"), ("III", "approach_sigma_cat_iii"))
}
_NO_PAIRS = "it takes two nearby stations with good data, far enough apart to measure a gradient"


def _flight_reach_s(settings: ApproachSettings, gradients: GradientSettings) -> float:
    """How far beyond a block lie the gradients that bear on its flights."""
    return max(settings.duration_s, settings.every_s) + 2 * gradients.epoch_s


def _margin_s(settings: ApproachSettings, gradients: GradientSettings) -> float:
    return WINDOW_MARGIN_S + _flight_reach_s(settings, gradients)


def _map(block: Block, settings: ApproachSettings, gradients: GradientSettings) -> Partial:
    tracks = Tracks(block, gradients, _margin_s(settings, gradients))
    reach_s = _flight_reach_s(settings, gradients)
    epochs = slice(*tracks.time_s.searchsorted([block.start_s - reach_s, block.end_s + reach_s]))
    measured = {
        STATION_PAIR: station_pairs(tracks, poor_hours(tracks)),
        TIME_STEP: (time_steps(tracks, rows[rows >= 0]) for rows in tracks.row_at[..., epochs]),
    }
    flown = [fly(tracks, method, found, settings) for method, found in measured.items()]
    return Partial.merge([*flown, Partial(stations=tracks.participation())])


def profile_table(settings: ApproachSettings) -> pd.DataFrame:
    """One approach through the constant gradient and rate of the settings."""
    gradient, parts = along_approach(settings.example_gradient_mm_km, settings.example_angle_deg), []
    for constants, smoothing in settings.smoothings.items():
        time_s, distance_km = smoothing.flight(settings.start_km + settings.station_offset_km, settings.distance_km(0))
        columns = {
            "distance_km": distance_km,
            "unsmoothed_m": gradient * distance_km / 1e3,
            "equation_m": smoothing.steady_error_m(distance_km, gradient, settings.example_rate_mm_s),
            "filter_m": smoothing.flown_error_m(
                distance_km, np.array(gradient), settings.example_rate_mm_s * time_s / 1e3
            ),
        }
        parts.append(pd.DataFrame({"time_constants": constants} | columns)[:: -(len(time_s) // _PROFILE_POINTS + 1)])
    return pd.concat(parts, ignore_index=True).round(6)


def sky_table() -> pd.DataFrame:
    """The spacing of the pierce points and the geometry factor, by elevation and azimuth."""
    elevation_deg, azimuth_deg = (
        angles.ravel() for angles in np.mgrid[5:91:SKY_STEP_DEG, 0:181:SKY_STEP_DEG].astype(float)
    )
    spacing, factor = (
        formula(elevation_deg, azimuth_deg, _SHELL_KM) for formula in (pierce_point_spacing, geometry_factor)
    )
    columns = {
        "elevation_deg": elevation_deg,
        "azimuth_deg": azimuth_deg,
        "spacing": spacing,
        "geometry_factor": factor,
    }
    return pd.DataFrame(columns).round(4)


def _finish(partial: Partial, settings: ApproachSettings, _: GradientSettings) -> xr.Dataset:
    product = containment_rows(partial, PERCENTS).rename(position="height_m")
    return product.assign(as_variables("profile", profile_table(settings))).assign(as_variables("sky", sky_table()))


@once_per_product
def approach_table(product: xr.Dataset) -> pd.DataFrame:
    """A row for each budget. It is met if the overbounding sigma is within it. Apparent gradients judge none."""
    table = spelled_out(containment_table(product, PERCENTS), PAIR_ORIGIN)
    names = table.pop("group").str.split(expand=True).set_axis(["gradients", "time_constants", "model"], axis=1)
    rows = [(category, *budget) for category, budgets in BUDGETS_M.items() for budget in budgets.items()]
    budgets = pd.DataFrame(rows, columns=["category", "height_m", "budget_sigma_m"])
    table = pd.concat([names, table], axis=1).merge(budgets, on="height_m")
    table["within_budget"] = table["overbound_sigma_m"] <= table["budget_sigma_m"]
    if not _is_outdated(product):
        table["within_budget"] = table["within_budget"].astype("boolean").mask(table["gradients"] == TIME_STEP)
    first = [*names, "category", "height_m", "budget_sigma_m", "overbound_sigma_m", "within_budget"]
    return table[[*first, *(name for name in table if name not in first)]].sort_values(first[:5], ignore_index=True)


def _is_outdated(product: xr.Dataset) -> bool:
    return bool(product.attrs["algorithm_version"] < 2)


def _claims(product: xr.Dataset) -> list[Claim]:
    """At each category's decision height, through the filters with equal time constants."""
    table = approach_table(product)
    table = table[
        (table["gradients"] == STATION_PAIR) & (table["time_constants"] == "equal") & (table["model"] == "filter")
    ]
    claims = []
    for category, quantity in _QUANTITIES.items():
        height_m, budget_m = min(BUDGETS_M[category].items())
        source = f"Category {category} budget at {height_m:g} m of height, Christie et al. 1999"
        claim = Claim(quantity.name, "mm", reference=Reference(1e3 * budget_m, source), note=_NO_PAIRS)
        rows = table[(table["category"] == category) & (table["height_m"] == height_m)]
        if _is_outdated(product):
            claim = replace(claim, note="these simulated approaches still hold calibration errors; run the event again")
        elif len(rows):
            row = rows.iloc[0]
            note, origin = _note(product, row), f"{row.samples:,} approaches flown through the measured gradients"
            claim = replace(claim, value=round(1e3 * row.overbound_sigma_m, 3), note=note, origin=origin)
        claims.append(claim)
    return claims


def _note(product: xr.Dataset, row: pd.Series) -> str:
    """What the sigma rests on, and how small a gradient its budget allows."""
    settings = ApproachSettings(**product.attrs["settings"])
    reach_km = settings.smoothings["equal"].effective_distance_km(settings.distance_km(row.height_m))
    return (
        f"overbounds the smoothed vertical error of {row.samples:,} approaches through measured gradients, with the "
        f"carriers' noise; the budget allows a sigma of only {1e3 * row.budget_sigma_m / reach_km:.2f} mm/km, where "
        f"the published nominal one is {SIGMA_VIG_MM_KM:g}"
    )


def _headline(product: xr.Dataset) -> list[str]:
    claim = _claims(product)[0]
    if np.isnan(claim.value):
        return [f"no approach budget is judged: {claim.note}"]
    height_m, budget_m = min(BUDGETS_M["I and II"].items())
    return [
        f"flown through the gradients between nearby stations, the smoothed vertical error at {height_m:g} m of height "
        f"has an overbounding sigma of {claim.value:.0f} mm, against {1e3 * budget_m:.0f} mm for Category I"
    ]


APPROACH = Analysis(
    name="approach",
    version=3,
    oldest_partials=1,
    settings=ApproachSettings,
    uses=("gradients",),
    scope=Scope.NETWORK_BLOCK,
    columns=GRADIENTS.columns,
    map=_map,
    finish=_finish,
    tables={
        "approach": approach_table,
        "approach-profile": lambda product: as_table(product, "profile"),
        "approach-sky": lambda product: as_table(product, "sky"),
    },
    headline=_headline,
    claims=_claims,
    quantities=tuple(_QUANTITIES.values()),
    needs=GRADIENTS.needs,
    margin_s=lambda *sections: block_margin_s(_margin_s(*sections)),
    epoch_s=lambda _, gradients: gradients.epoch_s,
    stratified=True,
)
