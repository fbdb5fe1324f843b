"""What can be checked of infra/ without a container engine."""

import os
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


def test_compose_builds_our_image_once_and_pins_every_other():
    ours = {name for name, service in SERVICES.items() if service["image"] == "iono-pipeline"}
    (builder,) = [name for name in SERVICES if "build" in SERVICES[name]]

    def follows_builder(name):
        return name == builder or any(map(follows_builder, SERVICES[name].get("depends_on", ())))

    assert all(follows_builder(name) and SERVICES[name]["pull_policy"] in ("never", "build") for name in ours)
    assert all(re.search(r":v?\d+\.\d+", SERVICES[name]["image"]) for name in set(SERVICES) - ours)


def test_the_image_can_start_and_serve_a_cluster_of_kubernetes_or_a_gateway():
    assert "COPY infra/bin /usr/local/bin" in DOCKERFILE
    assert "[gateway,kubernetes]" in DOCKERFILE
    assert all(os.access(ROOT / "infra/bin" / name, os.X_OK) for name in ("dask-scheduler", "dask-worker"))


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
