"""Keeps the result of a benchmark's long step, such as the search for a baseline, for its next run."""

import hashlib
import pickle

from components.base.cache import cache_folder


def remembered(work, *inputs):
    """`work()`, which is done again only if the text of `inputs` differs, or the cache's `benchmarks` is deleted."""
    file = cache_folder("benchmarks") / f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]}.pickle"
    if not file.exists():
        result = pickle.dumps(work())
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(result)
    return pickle.loads(file.read_bytes())
