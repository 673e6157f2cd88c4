"""The benchmarks of the lanes again, compiled for AVX2 alone, which is what most laptops have."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
MEASURE = """
import pickle, sys, plain_numpy, yardstick
found = [*plain_numpy.figures(), *yardstick.figures(["main-switching"], processor="haswell")]
sys.stdout.buffer.write(pickle.dumps(found))
"""


def figures():
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | HASWELL | {"NUMBA_CACHE_DIR": cache}
        found = subprocess.check_output(
            [sys.executable, "-c", MEASURE], env=environment, cwd=Path(__file__).parent
        )
    for figure in pickle.loads(found):
        yield figure._replace(what=f"AVX2: {figure.what}", most=None)
