"""What can be checked of infra/ without a container engine."""

import re

import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker

from benchmarks.real_data import ROOT

DOCKERFILE = (ROOT / "infra/Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "infra/compose.yaml").read_text())["services"]
CLUSTER, AUTOSCALER, WORKER = (
    d for path in sorted(ROOT.glob("infra/kubernetes/*")) for d in yaml.safe_load_all(path.read_text())
)
PODS = [CLUSTER["spec"]["scheduler"]["spec"], CLUSTER["spec"]["worker"]["spec"], WORKER["spec"]["template"]["spec"]]


def test_the_image_copies_what_the_package_needs_and_drops_root():
    copied = {name for line in re.findall(r"(?m)^COPY (.*) ", DOCKERFILE) for name in line.split()}
    assert copied >= {"pyproject.toml", "README.md", "catalog.yaml", "flows", "iono_pipeline"}
    assert all((ROOT / name).exists() for name in copied)
    assert (
        {int(re.findall(r"(?m)^USER (\d+)", DOCKERFILE)[-1])}
        == {pod["securityContext"]["runAsUser"] for pod in PODS}
        != {0}
    )


def test_compose_publishes_on_loopback_holds_no_secret_and_names_only_its_own_hosts():
    assert all(port.startswith("127.0.0.1:") for service in SERVICES.values() for port in service.get("ports", ()))
    values = {name: value for service in SERVICES.values() for name, value in service["environment"].items()}
    assert all(value.startswith("${") for name, value in values.items() if re.search("KEY|PASSWORD", name))
    assert (
        set(re.findall(r"(?:http://|tcp://|@)([a-z0-9-]+)(?=[:/][^$])", " ".join(values.values())))
        == {"prefect", "dask-scheduler", "s3", "postgres"}
        < set(SERVICES)
    )


@pytest.mark.parametrize(
    "command",
    [
        SERVICES["dask-scheduler"]["command"],
        SERVICES["dask-worker"]["command"],
        *(pod["containers"][0]["args"] for pod in PODS[:2]),
    ],
)
def test_dask_accepts_every_command(command):
    program = {"scheduler": dask_scheduler, "worker": dask_worker}[command[1]].main
    assert not program.make_context(command[1], command[2:]).params["preload_argv"]


def test_the_kubernetes_parts_refer_to_one_another():
    name, (container,) = CLUSTER["metadata"]["name"], PODS[2]["containers"]
    assert (
        AUTOSCALER["spec"]["cluster"]
        == CLUSTER["spec"]["scheduler"]["service"]["selector"]["dask.org/cluster-name"]
        == name
    )
    assert container["env"] == [{"name": "IONO_SCHEDULER", "value": f"tcp://{name}-scheduler:8786"}]
    assert container["args"] == SERVICES["prefect-worker"]["command"]
