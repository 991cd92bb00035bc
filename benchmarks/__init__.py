"""Measurements behind the figures in the docs. Run each as `python -m benchmarks.NAME`."""

import os

# A stored result would be timed in place of the work. One that wants the store names a folder.
os.environ["ATO_GYM_CACHE"] = "0"
