"""The local-area user: the differential carrier-smoothed delay on an approach, against the budgets."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.approach.flights import fly
from iono_pipeline.analyses.approach.settings import ApproachSettings
from iono_pipeline.analyses.containment import containment_rows, containment_table, spelled_out
from iono_pipeline.analyses.gradients import GRADIENTS, PERCENTS
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.gradients.tracks import STATION_PAIR, TIME_STEP, Tracks
from iono_pipeline.analyses.listing import as_table, as_variables
from iono_pipeline.analyses.partial import Partial
from iono_pipeline.analyses.shape import Analysis, Block, Scope
from iono_pipeline.analyses.spatial import PAIR_ORIGIN
from iono_pipeline.gbas.geometry import along_approach, geometry_factor, pierce_point_spacing
from iono_pipeline.gbas.smoothing import BUDGETS_M

SKY_STEP_DEG = 5
_SHELL_KM = 350  # the budgets are stated for it
_PROFILE_POINTS = 60


def _margin_s(settings: ApproachSettings, gradients: GradientSettings) -> float:
    return max(settings.duration_s, gradients.step_s) + 2 * gradients.epoch_s


def _map(block: Block, settings: ApproachSettings, gradients: GradientSettings) -> Partial:
    tracks = Tracks(block, gradients, _margin_s(settings, gradients))
    return Partial.merge([fly(block, tracks, method, settings) for method in (STATION_PAIR, TIME_STEP)])


def _profile(settings: ApproachSettings) -> pd.DataFrame:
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


def _sky() -> pd.DataFrame:
    elevation_deg, azimuth_deg = (one.ravel() for one in np.mgrid[5:91:SKY_STEP_DEG, 0:181:SKY_STEP_DEG].astype(float))
    spacing, factor = (one(elevation_deg, azimuth_deg, _SHELL_KM) for one in (pierce_point_spacing, geometry_factor))
    columns = {
        "elevation_deg": elevation_deg,
        "azimuth_deg": azimuth_deg,
        "spacing": spacing,
        "geometry_factor": factor,
    }
    return pd.DataFrame(columns).round(4)


def _finish(partial: Partial, settings: ApproachSettings, _: GradientSettings) -> xr.Dataset:
    product = containment_rows(partial, PERCENTS).rename(position="height_m")
    return product.assign(as_variables("profile", _profile(settings))).assign(as_variables("sky", _sky()))


def approach_table(product: xr.Dataset) -> pd.DataFrame:
    """A row for each budget. It is met if the overbounding sigma is within it."""
    table = spelled_out(containment_table(product, PERCENTS), PAIR_ORIGIN)
    names = table.pop("group").str.split(expand=True).set_axis(["gradients", "time_constants", "model"], axis=1)
    rows = [(category, *budget) for category, budgets in BUDGETS_M.items() for budget in budgets.items()]
    budgets = pd.DataFrame(rows, columns=["category", "height_m", "budget_sigma_m"])
    table = pd.concat([names, table], axis=1).merge(budgets, on="height_m")
    table["within_budget"] = table["overbound_sigma_m"] <= table["budget_sigma_m"]
    first = [*names, "category", "height_m", "budget_sigma_m", "overbound_sigma_m", "within_budget"]
    return table[[*first, *(name for name in table if name not in first)]].sort_values(first[:5], ignore_index=True)


def _headline(product: xr.Dataset) -> list[str]:
    table = approach_table(product).query("time_constants == 'equal' and model == 'filter' and category == 'I and II'")
    row = table.iloc[0]
    source = "between nearby stations" if row.gradients == STATION_PAIR else "along tracks"
    return [
        f"flown through the gradients {source}, the smoothed vertical error at {row.height_m:g} m of height has an "
        f"overbounding sigma of {1e3 * row.overbound_sigma_m:.0f} mm, "
        f"against {1e3 * row.budget_sigma_m:.0f} mm for Category I"
    ]


APPROACH = Analysis(
    name="approach",
    version=1,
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
    needs="a gradient at every multiple of gradients.epoch_s for as long as an approach takes",
    margin_s=_margin_s,
    epoch_s=lambda _, gradients: gradients.epoch_s,
    stratified=True,
)
