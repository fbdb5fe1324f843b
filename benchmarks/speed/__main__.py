"""Print the tables of docs/performance.md: all, or those named (kernels, growth, planning)."""

import sys
import tempfile
from pathlib import Path

from benchmarks.reporting import print_table
from benchmarks.speed import kernels, scale

wanted = sys.argv[1:] or ["kernels", "growth", "planning"]
with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    if "kernels" in wanted:
        rows = [kernels.prediction(folder / "day"), kernels.decorrelation(folder / "network")]
        print_table("CPU time, in np.bincounts over as many items", rows)
        print_table("CPU time to parse, in gzip.decompresses of the same text", kernels.parsing(folder / "day"))
    if "growth" in wanted:
        print_table("Six simulated stations at 30 s", scale.growth(folder))
    if "planning" in wanted:
        print_table("Planning 1,000 stations for 100 days", [scale.planning()])
