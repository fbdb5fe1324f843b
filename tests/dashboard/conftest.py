import pytest
from fastapi.testclient import TestClient

from iono_pipeline.dashboard.app import create_app
from iono_pipeline.dashboard.site import RememberingHistory, Site


@pytest.fixture(scope="session")
def visit():
    def visit(store, **options):
        site = Site(RememberingHistory(str(store), create=True), **options)
        return TestClient(create_app(site), base_url="http://localhost:8050", follow_redirects=False)

    return visit


@pytest.fixture(scope="session")
def client(visit, full_run):
    return visit(full_run.store.url)
