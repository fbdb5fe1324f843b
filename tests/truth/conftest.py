from datetime import datetime

import numpy as np
import pytest

from iono_pipeline.simulation import receiver as simulated_receiver
from iono_pipeline.simulation.scenario import Scenario, simulate
from tests.support.storms import SITES, Receiver


@pytest.fixture(scope="session")
def clean_day(tmp_path_factory):
    """Four quiet hours of one receiver with realistic noise, and no slip or outage."""
    folder = tmp_path_factory.mktemp("clean")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulated_receiver, "_SLIP_EVERY_S", 1e18)
        patch.setattr(simulated_receiver, "_OUTAGE_EVERY_S", 1e18)
        simulate(Scenario(SITES[:1], datetime(2003, 10, 30, 16), 4, 30, receivers=1, storm=0), folder)
    return folder


@pytest.fixture
def receiver(clean_day):
    return Receiver(clean_day)


@pytest.fixture
def high(receiver):
    """The satellites in view at epoch 200, where the tests act, the highest first."""
    arcs = receiver.process().arcs
    now = arcs.take(arcs.time_s == receiver.epochs_s[200])
    return now.satellite[np.argsort(-now.elevation_deg)].tolist()
