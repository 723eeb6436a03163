"""Runs `--mode docker` through the Docker SDK.

Files are copied in and out rather than mounted, so the engine may be remote and the user owns the results.
"""

import io
import shutil
import tarfile
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from federation.errors import FederateError, InputError, RunError
from federation.extras import require
from federation.plan import Plan
from fedway.bundle import SCENARIO, write_bundle
from fedway.containers import image
from fedway.containers.services import INPUT, RTI, RTI_COMMAND, RUNS, Service, environment, services
from fedway.interrupts import PATIENCE_S, terminate_as_interrupt
from fedway.results.result import SUMMARY, Result
from scenarios.planning.scenario import Scenario

LABEL = "fedway.run"
_POLL_S = 0.3
_RTI_NOTICES_WITHIN_S = 8.0

Tell = Callable[[str], None]


def run_in_containers(folder: Path, scenario: Scenario, plan: Plan, report: bool, tell: Tell) -> Result:
    docker = require("docker", "docker", "--mode docker")
    try:
        client = docker.from_env(timeout=600)
        client.ping()
    except (docker.errors.DockerException, OSError) as error:
        raise InputError("--mode docker", f"no Docker engine answers ({error})", "Start one.") from None
    try:
        with terminate_as_interrupt(), tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
            stack.callback(client.close)
            tag = _build(client, Path(scratch, "image"), image.extras(plan), tell)
            (bundle := Path(scratch, "input")).mkdir()
            write_bundle(scenario, bundle)
            run = stack.enter_context(_network(client))
            containers = _start(client, run, tag, bundle, plan, report)
            stack.callback(_fetch_results, containers[RTI], folder)
            _follow(containers, plan, tell)
    except (docker.errors.DockerException, OSError) as error:
        raise RunError(f"the Docker engine reports: {error}") from None
    return Result(folder)


def _build(client: Any, context: Path, extras: str, tell: Tell) -> str:
    tag = f"fedway:{image.write_context(context)}{extras}"
    if not client.images.list(tag):
        tell(f"Building the image {tag}. This takes some minutes, once.")
        lines = []
        for event in client.api.build(
            str(context), tag, buildargs={"EXTRAS": extras}, forcerm=True, rm=True, decode=True
        ):
            lines.append(event.get("stream", ""))
            if "error" in event:
                raise RunError(f"the image cannot be built: {event['error']}\n{''.join(lines[-15:])}")
    return tag


@contextmanager
def _network(client: Any) -> Iterator[str]:
    """Creates the run's network. On exit, removes it and every container that has the run's label."""
    run = f"fedway-{uuid.uuid4().hex[:12]}"
    labelled = {"label": f"{LABEL}={run}"}
    try:
        client.networks.create(run, internal=True, labels={LABEL: run})
        yield run
    finally:
        for container in client.containers.list(all=True, filters=labelled):
            container.remove(force=True)
        for network in client.networks.list(filters=labelled):
            network.remove()


def _start(client: Any, run: str, tag: str, bundle: Path, plan: Plan, report: bool) -> dict[str, Any]:
    def readable(member: tarfile.TarInfo) -> tarfile.TarInfo:
        return member.replace(mode=0o755, deep=False)

    with tarfile.open(fileobj=(inputs := io.BytesIO()), mode="w") as archive:
        archive.add(bundle, INPUT.lstrip("/"), filter=readable)
    wanted = services(plan, bundle)
    for_rti = {
        "FEDWAY_SCENARIO": SCENARIO,
        "FEDWAY_SERVICES": " ".join(service.name for service in wanted),
        "FEDWAY_OPTIONS": f"--out {RUNS}/run{'' if report else ' --no-report'}",
    }
    containers = {}
    for name, own, command in (Service(RTI, command=tuple(RTI_COMMAND)), *wanted):
        if own and not client.images.list(own):
            client.images.pull(own)
        restarts = {"Name": "on-failure", "MaximumRetryCount": plan.restarts}
        containers[name] = container = client.containers.create(
            own or tag,
            list(command) or None,
            name=f"{run}-{name}",
            environment=for_rti if name == RTI else environment(name, plan.timeout_s),
            labels={LABEL: run},
            network=run,
            networking_config={run: client.api.create_endpoint_config(aliases=[name])},
            restart_policy=restarts if plan.restarts and name != RTI else None,
            init=True,
            cap_drop=["ALL"],
            security_opt=["no-new-privileges:true"],
        )
        container.put_archive("/", inputs.getvalue())
        container.start()
    return containers


def _follow(containers: dict[str, Any], plan: Plan, tell: Tell) -> None:
    """Relays the RTI's progress until it exits, and reports a federate that dies before it has joined."""
    rti, told = containers[RTI], 0
    dead_since: dict[str, float] = {}
    try:
        while True:
            for container in containers.values():
                container.reload()
            lines = rti.logs(stdout=False).decode(errors="replace").splitlines()
            if rti.status == "exited":
                break
            for line in lines[told:]:
                if line[:1].isdigit():  # progress
                    tell(line)
            told = len(lines)
            for name, container in containers.items():
                if container.status == "exited" and (code := container.attrs["State"]["ExitCode"]):
                    first = min(dead_since.setdefault(name, time.monotonic()), *dead_since.values())
                    if time.monotonic() - first > _RTI_NOTICES_WITHIN_S and dead_since[name] == first:
                        words = container.logs(tail=3).decode(errors="replace").strip()
                        raise FederateError(name, f"exited with status {code}{words and ': '}{words}")
            time.sleep(_POLL_S)
    except KeyboardInterrupt:
        rti.stop(timeout=round(2 * PATIENCE_S))
        raise
    if code := rti.attrs["State"]["ExitCode"]:
        last = next((n for n, line in enumerate(lines) if line.startswith(("Failed: ", "Error: "))), None)
        raise RunError(
            f"the RTI's container exited with status {code}"
            if last is None
            else "\n".join(lines[last:]).removeprefix("Failed: ")
        )


def _fetch_results(rti: Any, folder: Path) -> None:
    with tempfile.TemporaryFile() as file, tempfile.TemporaryDirectory() as scratch:
        file.writelines(rti.get_archive(RUNS)[0])
        file.seek(0)
        with tarfile.open(fileobj=file) as archive:
            archive.extractall(scratch, filter="data")
        with suppress(StopIteration):
            shutil.copytree(next(Path(scratch).glob(f"*/run/{SUMMARY}")).parent, folder, dirs_exist_ok=True)
