"""The deprivation schemes and their settings."""

from typing import Literal, get_args

from pydantic import Field

from iono_pipeline.section import Section

Scheme = Literal["station", "ring", "sector", "malicious", "sparse"]
SCHEMES: tuple[Scheme, ...] = get_args(Scheme)


class ThreatSettings(Section):
    schemes: list[Scheme] = Field(list(SCHEMES), min_length=1, description="The ways of withholding pierce points.")
    estimator: Literal["planar", "kriging"] = Field("kriging", description="The fit whose errors are tabulated.")
    ring_km: float = Field(200, ge=25, le=1000, description="Width of the rings, which go out to grid.reach_km.")
    sectors: int = Field(8, ge=2, le=36, description="Directions in which a quarter and a half plane are withheld.")
    most_removed: int = Field(4, ge=1, le=20, description="Points that the malicious search may take from a fit.")
    sparse_stations: list[str] = Field([], description="The sparse network. Without any it is thinned to sparse_km.")
    sparse_km: float = Field(800, gt=0, le=5000, description="Least spacing of the thinned network.")
