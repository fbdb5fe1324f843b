"""Networks under a known ionosphere, without files: as blocks for analyses, and as soundings for the grid science."""

from functools import cache

import numpy as np

from iono_pipeline import Settings
from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.shape import Block
from iono_pipeline.gnss.geometry import Geodetic, look_angles, obliquity, pierce_points
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.gnss.time import DAY_S, day_number
from iono_pipeline.products.method import Method
from iono_pipeline.simulation.constellation import SATELLITES, make_ephemerides
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

RADIUS_KM, DAY = 6728.1363, day_number("2003-10-29")
START_S = DAY * DAY_S
PLACES = [(40, -100), (43, -95), (36, -93), (35, -104), (45, -105), (39, -88)]


def gentle(latitude_deg, longitude_deg, time_s):
    return 5 + 2 * np.cos(np.radians(latitude_deg)) * np.sin(np.radians(longitude_deg) + (time_s - START_S) / 2e4)


@cache
def _ephemerides():
    return make_ephemerides(DAY, DAY + 1, np.random.default_rng(0)).vetted()


def stations(places=PLACES, field=gentle, hours=1, interval_s=300, noise_m=0.05, seed=0, start_s=START_S):
    """`field` gives the vertical delay on the 350 km shell."""
    rng, epochs_s = np.random.default_rng(seed), start_s + np.arange(0.0, hours * 3600, interval_s)
    every_satellite, every_s = (one.ravel() for one in np.meshgrid(np.arange(SATELLITES) + 1, epochs_s, indexing="ij"))
    positions_m = _ephemerides().states(_ephemerides().nearest(every_satellite, every_s), every_s)[:, :3]
    found = []
    for number, place in enumerate(places):
        site = Geodetic(*place, 0)
        look = look_angles(site.ecef_m(), positions_m)
        seen = look.elevation_deg > 5
        look, time_s, ones = look.take(seen), every_s[seen], np.ones(seen.sum())
        points = pierce_points(site, look, 350)
        vertical_m = field(points.latitude_deg, points.longitude_deg, time_s) + rng.normal(0, noise_m, len(ones))
        slant_m, satellite = vertical_m * obliquity(look.elevation_deg, 350), every_satellite[seen].astype(np.int16)
        samples = Supertruth(
            *(time_s, satellite, satellite, *look.arrays().values(), *points.arrays().values(), slant_m, vertical_m),
            *(noise_m * ones, ones, 0 * ones, slant_m, slant_m, np.zeros(len(ones), np.int16)),
        )
        found.append(StationTruth(f"S{number:02d}", Grid(interval_s), samples, (f"s{number:02d}.obs",)))
    return found


def block_of(truths, start_s=START_S, end_s=START_S + DAY_S, **parts):
    return Block(start_s, end_s, truths, RADIUS_KM, **parts)


def network_of(truths, **settings):
    return Network.of(block_of(truths), GridSettings(**settings))


def method_of(name, **sections):
    return Method.of_settings(ANALYSES[name], Settings(**sections), stratified=False)


def mapped(name, block, **sections):
    return ANALYSES[name].map(block, *method_of(name, **sections).sections)


def product_of(name, block, **sections):
    return method_of(name, **sections).finish(mapped(name, block, **sections), simulated=True)


def table_of(name, block, table=None, **sections):
    return ANALYSES[name].tables[table or name](product_of(name, block, **sections))
