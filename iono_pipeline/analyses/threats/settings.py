"""The deprivation schemes and their settings."""

from typing import Literal, get_args

from pydantic import Field

from iono_pipeline.section import Section

Scheme = Literal["station", "ring", "sector", "malicious", "sparse"]
SCHEMES: tuple[Scheme, ...] = get_args(Scheme)


class ThreatSettings(Section):
    schemes: list[Scheme] = Field(
        list(SCHEMES),
        min_length=1,
        title="Ways to withhold data",
        description="How pierce points are withheld from a grid point's fit to find threats that it would miss: "
        "station (one at a time), ring, sector, malicious (those that best hide an irregularity) and sparse (a "
        "thinned network).",
    )
    estimator: Literal["planar", "kriging"] = Field(
        "kriging",
        title="Estimator",
        description="Whether the tables of undersampled threats hold the errors of the planar fit or of kriging.",
    )
    ring_km: float = Field(
        200,
        ge=25,
        le=1000,
        title="Width of a withheld ring",
        description="The width, in km, of the rings around a grid point whose pierce points are withheld in turn. "
        "The rings go out to grid.reach_km, so narrower ones make more trials.",
    )
    sectors: int = Field(
        8,
        ge=2,
        le=36,
        title="Directions of withheld sectors",
        description="The number of directions from a grid point in which a quarter and a half of the plane are "
        "withheld in turn. More make more trials.",
    )
    most_removed: int = Field(
        4,
        ge=1,
        le=20,
        title="Most points removed maliciously",
        description="The most pierce points that the malicious scheme may take from one fit as it tries to hide an "
        "irregularity from the detector. More can find larger threats.",
    )
    sparse_stations: list[str] = Field(
        [],
        title="Stations of the sparse network",
        description='The stations that the sparse scheme keeps, such as ["ZAB1", "ZDV1"], while the others serve as '
        "truth. With none, the network is thinned to the spacing threats.sparse_km.",
    )
    sparse_km: float = Field(
        800,
        gt=0,
        le=5000,
        title="Spacing of the sparse network",
        description="The least distance, in km, between the stations that the sparse scheme keeps, unless "
        "threats.sparse_stations names them.",
    )
