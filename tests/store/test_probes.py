import pytest

from iono_pipeline.store.history import History
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.probes import ConditionalWrites, allows_deletes, conditional_writes
from tests.support.quirky_s3 import BUCKET, quirky_s3


@pytest.mark.parametrize(
    ("conditions", "deletes", "expected"),
    [
        ("honour", "allow", (ConditionalWrites.HONOURED, True)),
        ("ignore", "deny each", (ConditionalWrites.IGNORED, False)),
        ("refuse", "deny all", (ConditionalWrites.REFUSED, False)),
    ],
)
def test_probes_tell_what_a_service_does_and_leave_room_for_a_store(monkeypatch, conditions, deletes, expected):
    with quirky_s3() as (service, endpoint):
        monkeypatch.setenv("IONO_STORE_ENDPOINT_URL", endpoint)
        service.conditions, service.deletes = conditions, deletes
        objects = Objects(f"s3://{BUCKET}/new")
        assert (conditional_writes(objects), allows_deletes(objects)) == expected
        assert bool(service.objects) == (deletes != "allow")
        assert not History(objects.url, create=True).head().events


def test_a_folder_passes_both_probes_and_stays_empty(tmp_path):
    objects = Objects(tmp_path)
    assert (conditional_writes(objects), allows_deletes(objects)) == (ConditionalWrites.HONOURED, True)
    assert not list(tmp_path.iterdir())
