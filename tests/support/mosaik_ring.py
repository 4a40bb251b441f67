"""The benchmarks' peer: a ring of empty mosaik simulators. Run as a script, it is one of them."""

import sys
import time

import mosaik_api_v3

META = {"type": "time-based", "models": {"Relay": {"public": True, "params": [], "attrs": ["in", "out"]}}}


class Relay(mosaik_api_v3.Simulator):
    def __init__(self):
        super().__init__(META)
        self.value = 0

    def create(self, num, model):
        return [{"eid": "relay", "type": model}]

    def step(self, now, inputs, max_advance):
        self.value = 1 + sum(inputs.get("relay", {}).get("in", {}).values())
        return now + 1

    def get_data(self, outputs):
        return {"relay": {"out": self.value}}


def rounds_per_s(separate_processes, rounds, size=8):
    """Start-up is left out. One process is timed by its CPU, which other work on the machine disturbs less."""
    import mosaik
    from loguru import logger

    logger.remove()
    in_process = {"python": f"{__name__}:Relay"}
    as_process = {"cmd": f"{sys.executable} -P {__file__} -l error %(addr)s"}
    with mosaik.World({"Relay": as_process if separate_processes else in_process}, skip_greetings=True) as world:
        relays = [world.start("Relay").Relay() for _ in range(size)]
        for sender, receiver in zip(relays, relays[1:], strict=False):  # noqa: RUF007
            world.connect(sender, receiver, ("out", "in"))
        world.connect(relays[-1], relays[0], ("out", "in"), time_shifted=True, initial_data={"out": 0})
        clock = time.perf_counter if separate_processes else time.process_time
        began = clock()
        world.run(until=rounds, print_progress=False)
        return rounds / (clock() - began)


if __name__ == "__main__":
    sys.exit(mosaik_api_v3.start_simulation(Relay()))
