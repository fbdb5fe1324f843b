"""Measuring in a process of its own, so that no earlier work leaves it memory or warmth."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any


def in_fresh_process(function: Callable[..., object], *arguments: object, environment: Mapping[str, str] = {}) -> Any:
    """The function gets its arguments as text, and returns what JSON can hold."""
    code = f"import json, sys, {function.__module__} as m; print(json.dumps(m.{function.__name__}(*sys.argv[1:])))"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env={**os.environ, **environment}))


def measured_command(*command: str) -> dict[str, float]:
    """Its time, the CPU time of all its processes, and the peak memory of the largest. Call it in a fresh process."""
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wait_s, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    largest_mb = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return {"wait s": wait_s, "CPU s": used.ru_utime + used.ru_stime, "largest process MB": largest_mb}


def peak_mb() -> float:
    """Of this program alone: `ru_maxrss` starts from that of the process it was forked from."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
