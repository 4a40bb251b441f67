"""Each component's share of a tick, over 30 winter days, on an idle machine. A profiler would distort such calls."""

import time
from collections import Counter
from unittest.mock import patch

import twin
from twin.running.assembly import Assembly

CASES = (
    ("helsinki-house", "conventional", False),
    ("helsinki-house", "economic", False),
    ("montreal-house", "self-assist", True),
)


def spent_us(site, controller, lean):
    """In each tick: by component, and in all."""
    spent_s, build, timed = Counter(), Assembly.build, set()

    def build_timed(assembly, name):
        component = build(assembly, name)
        step = component.step

        def timed_step(tick, inbox):
            began = time.perf_counter()
            messages = step(tick, inbox)
            spent_s[name] += time.perf_counter() - began
            return messages

        if name not in timed:
            timed.add(name)
            component.step = timed_step
        return component

    twin.simulate(site, controller=controller, lean=lean, days=1)  # imports and compiles
    with patch.object(Assembly, "build", build_timed):
        began = time.perf_counter()
        ticks = twin.simulate(site, controller=controller, lean=lean, days=30).ticks
        whole_s = time.perf_counter() - began
    spent_s["outside the components"] = whole_s - spent_s.total()
    return {name: seconds / ticks * 1e6 for name, seconds in spent_s.most_common()}, whole_s / ticks * 1e6


def main():
    for site, controller, lean in CASES:
        by_component, whole_us = spent_us(site, controller, lean)
        shares = ", ".join(f"{name} {us / whole_us:.0%}" for name, us in by_component.items())
        print(f"{site} under {controller}{', lean' * lean}: {whole_us:.0f} µs a tick. {shares}", flush=True)


if __name__ == "__main__":
    main()
