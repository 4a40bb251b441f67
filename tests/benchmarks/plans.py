"""The processor time of a plan, in closed loop over ten winter days of synthetic weather and prices."""

import time
from unittest.mock import patch

import numpy as np

from components.controllers.registry import find_controller
from twin.api import simulate

WORKED_GROUND = "borefield.earlier_load=[{hours = 40000, heat_kw = -1.2}, {hours = 1500, heat_kw = -3}]"
CASES = (  # controller, site, overrides, the aim in ms
    ("self-assist", "montreal-house", ("borefield.length_m=130", WORKED_GROUND), 70),
    ("mpc-shadow", "denver-office", (), 23),
    ("economic", "helsinki-house", (), 50),
    ("economic", "espoo-campus", (), 50),
    ("economic", "denver-office", (), 50),
)


def plan_times_ms(controller, site, overrides):
    kind, times_ms = find_controller(controller), []
    plan = kind.plan

    def timed(*arguments):
        began = time.process_time()
        schedule = plan(*arguments)
        times_ms.append(1000 * (time.process_time() - began))
        return schedule

    with patch.object(kind, "plan", timed):
        simulate(site, controller=controller, start="2023-01-10", days=10, overrides=overrides, lean=True)
    return times_ms


def main():
    for controller, site, overrides, aim_ms in CASES:
        first_ms, *later_ms = plan_times_ms(controller, site, overrides)
        print(
            f"{controller:12} {site:15} mean {np.mean(later_ms):5.1f} ms (aim {aim_ms}), worst {max(later_ms):3.0f} ms"
            f" of {len(later_ms)} plans; the first, with the ground's responses, {first_ms:.0f} ms"
        )


if __name__ == "__main__":
    main()
