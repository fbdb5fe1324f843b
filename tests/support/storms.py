"""Simulated inputs that tests can alter."""

import gzip
from dataclasses import replace

import numpy as np
import pandas as pd

from iono_pipeline.formats.reading import read_documents
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.signals import L1_HZ, L2_HZ, LIGHT_M_S
from iono_pipeline.simulation.sites import Site
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.position import Position
from iono_pipeline.truth.receiver import locate, make_arcs
from iono_pipeline.truth.settings import ArcSettings, GeometrySettings

SITES = [
    Site("AAA", Geodetic(40, -100, 500)),
    Site("BBB", Geodetic(43, -95, 300)),
    Site("CCC", Geodetic(36, -93, 100)),
]
# Most tests are about supertruth, the store or failures, and two analyses show that as well as all do.
FEW = ["prediction", "decorrelation"]
GAMMA = (L1_HZ / L2_HZ) ** 2


def files(storm, *prefixes):
    return sorted(path for path in (storm / "rinex").iterdir() if path.name.startswith(prefixes))


def text(path):
    return gzip.decompress(path.read_bytes())


def parsed(data):
    (document,) = read_documents(data)
    assert document.contents is not None, document.error
    return document.contents


def same_tables(one, other, names=("truth", "bounds", "decorrelation", "biases", "quality"), ignore=()):
    for name in names:
        left, right = (store.table(name).drop(columns=list(ignore), errors="ignore") for store in (one, other))
        pd.testing.assert_frame_equal(left, right, check_exact=True)


class Receiver:
    """The raw data of one simulated receiver-day, with ways to spoil them. Columns are C1, L1, C2 and L2."""

    def __init__(self, folder):
        (site,) = parsed(files(folder, "AAA1")[0].read_bytes()).sites
        self.table: Observations = site.observations["G"]
        self.position = Position(np.array(site.position_m), "header")
        self.ephemerides = parsed(files(folder, "BRDC")[0].read_bytes()).ephemerides
        self.orbits = Orbits([self.ephemerides])
        self.epochs_s = np.unique(self.table.time_s)

    def after(self, epoch, satellites=None):
        rows = self.table.time_s >= self.epochs_s[epoch]
        return rows if satellites is None else rows & np.isin(self.table.satellite, satellites)

    def slip(self, rows, first, second):
        self.table.values[rows, 1] += first
        self.table.values[rows, 3] += second

    def add_delay(self, rows, delay_m):
        scale = np.array([1, -L1_HZ / LIGHT_M_S, GAMMA, -GAMMA * L2_HZ / LIGHT_M_S])
        self.table.values[rows] += np.multiply.outer(delay_m, scale)

    def add_range(self, rows, range_m, columns=(0, 1, 2, 3)):
        scale = np.array([1, L1_HZ / LIGHT_M_S, 1, L2_HZ / LIGHT_M_S]) * np.isin(range(4), columns)
        self.table.values[rows] += np.multiply.outer(range_m, scale)

    def retag(self, offset_s):
        self.table = replace(self.table, time_s=self.table.time_s + offset_s)

    def process(self, **geometry):
        self.ledger = Ledger(int(self.epochs_s[0] // 86400))
        located = locate([self.table], self.position, self.orbits, {}, GeometrySettings(**geometry), self.ledger)
        return make_arcs(located, ArcSettings(), self.ledger)

    def steps(self):
        """The change of delay into each sample, by satellite and epoch; NaN where an arc begins."""
        arcs = self.process().arcs
        index = pd.MultiIndex.from_arrays([arcs.satellite, np.searchsorted(self.epochs_s, arcs.time_s - 0.1)])
        return pd.Series(arcs.slant_delay_m, index).groupby(arcs.arc).diff()
