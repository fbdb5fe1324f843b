"""Networks under a known ionosphere: as blocks for analyses, and as soundings for the grid science."""

import numpy as np

from iono_pipeline import Settings
from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.grid.network import Network
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.products.method import Method
from iono_pipeline.sbas.holdout import HoldOut, Schedule, Users
from tests.support.fields import SHELL_KM, START_S, sampled

PLACES = [(40, -100), (43, -95), (36, -93), (35, -104), (45, -105), (39, -88)]


def gentle(latitude_deg, longitude_deg, elapsed_s):
    return 5 + 2 * np.cos(np.radians(latitude_deg)) * np.sin(np.radians(longitude_deg) + elapsed_s / 2e4)


def stations(places=PLACES, field=gentle, hours=1, interval_s=300, noise_m=0.05, **options):
    return sampled(field, [Geodetic(*place, 0) for place in places], interval_s, hours, noise_m, noise_m, **options)


def block_of(truths, start_s=START_S, end_s=START_S + DAY_S, **parts):
    return Block(start_s, end_s, truths, SHELL_KM, **parts)


def network_of(truths, **settings):
    return Network.of(block_of(truths), GridSettings(**settings))


def held_out(network, users, estimators, folds=8):
    """Each estimator's corrections for the soundings `users`, from the grids made without their stations."""
    schedule = Schedule.covering(users.time_s[0], users.time_s[-1], folds, network.ground.settings)
    announced = Users(users.time_s, users.station, users.latitude_deg, users.longitude_deg)
    return HoldOut.of(network.ground, network.soundings, schedule, [announced], estimators).correct(users)


def method_of(name, **sections):
    return Method.of_settings(ANALYSES[name], Settings(**sections), stratified=False)


def mapped(name, block, **sections):
    return ANALYSES[name].map(block, *method_of(name, **sections).sections)


def product_of(name, block, **sections):
    return method_of(name, **sections).finish(mapped(name, block, **sections), simulated=True)


def table_of(name, block, table=None, **sections):
    return ANALYSES[name].tables[table or name](product_of(name, block, **sections))
