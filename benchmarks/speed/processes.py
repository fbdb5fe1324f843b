"""Measuring in a process of its own, so that no earlier work leaves it memory or warmth."""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any


def in_fresh_process(function: Callable[..., object], *arguments: object, environment: Mapping[str, str] = {}) -> Any:
    """The function gets its arguments as text, and returns what JSON can hold."""
    code = f"import json, sys, {function.__module__} as m; print(json.dumps(m.{function.__name__}(*sys.argv[1:])))"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env={**os.environ, **environment}))


def peak_mb() -> float:
    """Of this program alone: `ru_maxrss` starts from that of the process it was forked from."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
