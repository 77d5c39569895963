"""Side-by-side timings of lowdim and its peers. Run ``python -m benchmarks`` in ``code/``."""

import os

# What is timed is the compiled kernels, in subprocesses too; `first_call` sets its own value.
os.environ["LOWDIM_COMPILE"] = "always"
