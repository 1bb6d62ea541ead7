"""Timings beside peers. Run one with `python -m benchmarks.NAME`, on an idle machine."""

import os

# One core each, for hamshoot and its peers alike.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
