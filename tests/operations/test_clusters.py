"""Dask's pages, its certificates, and the cluster that the manual asks of Kubernetes."""

import os
import re
import shutil
from urllib.parse import urlparse

import dask
import pytest
import yaml
from distributed import Client

from benchmarks.real_data import ROOT
from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.pipeline.engine.cluster import connect, local_cluster
from tests.support.certificates import write_certificate
from tests.support.processes import BIN, free_port, started
from tests.support.services import ELSEWHERE, IMAGE_PATH, opens_websocket, status_of


def trusting(certificate, *roles):
    files = {f"distributed.comm.tls.{role}.cert": str(certificate) for role in roles}
    return dask.config.set({"distributed.comm.tls.ca-file": str(certificate), **files})


def test_the_pages_of_the_scheduler_and_its_workers_refuse_other_sites(scheduler):
    with Client(scheduler, set_as_default=False) as client:
        described = client.scheduler_info()
    for server in (described, *described["workers"].values()):
        page = f"http://127.0.0.1:{server['services']['dashboard']}"
        assert status_of(f"{page}/health") == status_of(f"{page}/health", host="localhost:8787") == 200
        assert status_of(f"{page}/health", host=ELSEWHERE) == 400
        assert status_of(f"{page}/health", origin=f"http://{ELSEWHERE}") == 403
    page = f"http://127.0.0.1:{described['services']['dashboard']}"
    assert opens_websocket(f"{page}/eventstream", page)
    assert not opens_websocket(f"{page}/eventstream", f"http://{ELSEWHERE}")


def test_a_tls_scheduler_without_certificates_is_explained(tmp_path):
    address = f"tls://127.0.0.1:{free_port()}"
    with pytest.raises(UsageError, match=r"needs certificates.*TLS__CLIENT__CERT"), connect(None, address):
        pass
    with (
        trusting(tmp_path / "absent.pem", "client"),
        pytest.raises(UsageError, match="cannot be read"),
        connect(None, address),
    ):
        pass


def test_required_encryption_says_what_it_lacks(tmp_path):
    with (
        trusting(write_certificate(tmp_path / "ours.pem"), "client"),
        dask.config.set({"distributed.comm.require-encryption": True}),
    ):
        with pytest.raises(UsageError, match="TLS__SCHEDULER__CERT"), connect(1, None):
            pass
        with pytest.raises(UsageError, match="no tls:// address"), connect(None, f"tcp://127.0.0.1:{free_port()}"):
            pass


def test_a_gateway_given_as_an_address_is_pointed_to_the_catalog():
    with (
        pytest.raises(UsageError, match="GatewayCluster in the catalog"),
        connect(None, f"gateway://127.0.0.1:{free_port()}/x"),
    ):
        pass


@pytest.mark.services
def test_with_encryption_required_the_local_cluster_admits_only_its_own_certificates(tmp_path):
    ours, theirs = (write_certificate(tmp_path / name) for name in ("ours.pem", "theirs.pem"))
    with (
        trusting(ours, "client", "scheduler", "worker"),
        dask.config.set({"distributed.comm.require-encryption": True}),
        local_cluster(1) as address,
    ):
        with connect(None, address) as client:
            assert (urlparse(address).scheme, client.submit(abs, -1).result()) == ("tls", 1)
        with (
            dask.config.set({"distributed.comm.tls.client.cert": str(theirs)}),
            pytest.raises(IonoError, match="do not trust each other's certificates"),
            connect(None, address),
        ):
            pass


@pytest.mark.services
def test_the_pods_of_the_manuals_kubecluster_start_with_the_images_commands(tmp_path):
    from dask_kubernetes.operator import make_cluster_spec

    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)
    (example,) = [yaml.safe_load(block)["cluster"] for block in blocks if "KubeCluster" in block]
    pods = make_cluster_spec(**example["options"])["spec"]
    port = free_port()
    # What the operator gives each pod, and loopback for the pod's own network.
    env = {"PATH": IMAGE_PATH, "DASK_SCHEDULER_ADDRESS": f"tcp://127.0.0.1:{port}"}
    here = {"0.0.0.0": "127.0.0.1", "8788": "127.0.0.1:0", "$(DASK_WORKER_NAME)": "first"}

    def command(pod):
        program, *arguments = pods[pod]["spec"]["containers"][0]["args"]
        found = shutil.which(program, path=os.pathsep.join([str(ROOT / "infra/bin"), str(BIN)]))
        assert found, f"the image has no {program}"
        return [found, *(here.get(word, word) for word in arguments)]

    with (
        started(
            [*command("scheduler"), "--port", port, "--dashboard-address", "127.0.0.1:0"], tmp_path / "log", port, env
        ),
        started([*command("worker"), "--host", "127.0.0.1", "--local-directory", tmp_path], tmp_path / "log", env=env),
        connect(None, env["DASK_SCHEDULER_ADDRESS"]) as client,
    ):
        assert client.submit(abs, -1).result(timeout=120) == 1
        assert list(client.nthreads().values()) == [1]
