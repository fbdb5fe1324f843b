"""Servers for tests: on loopback, and stopped by process id."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

BIN = Path(sys.executable).parent
_PORTS = iter(range(20_000 + os.getpid() % 100 * 100, 32_000))


def free_port():
    """Below the range that the system hands out, so that no connection can take it before its server does."""
    for port in _PORTS:
        with contextlib.suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no free port")


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def started(command, log, port=None, env=None, cwd=None):
    with open(log, "ab") as output:
        process = subprocess.Popen(
            [BIN / command[0], *map(str, command[1:])],
            stdout=output,
            stderr=output,
            env=os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | (env or {}),
            cwd=cwd,
            start_new_session=True,
        )
    try:
        if port:
            wait_for(lambda: listening(port) or process.poll() is not None, f"{command[0]} to listen")
            assert process.poll() is None, Path(log).read_text()
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
