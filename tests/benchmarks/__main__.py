"""Runs the named benchmarks, or all of them, each in a process of its own: `make bench ARGS="bus_ring ground"`."""

import os
import subprocess
import sys
from pathlib import Path

available = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
failed = []
for name in sys.argv[1:] or available:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], env=one_thread).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
