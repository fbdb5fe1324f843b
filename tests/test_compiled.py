import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from iono_pipeline.compiled import must_compile
from iono_pipeline.stats.running import median

before = must_compile()
median(np.arange(3.0))
print(before, must_compile())
"""


def test_kernels_must_be_compiled_only_until_they_are_cached(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    answers = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)
    assert answers.split() == ["True", "False"]
