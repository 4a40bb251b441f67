import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from bus.messages.measurements import Measurements
from components.base.units import find_unit
from components.signals.catalogue import CATALOGUE
from components.signals.meters import is_running_total
from components.signals.settings import Signals


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        (212, "°F", 100),
        (-40, "deg F", -40),
        (273.15, "K", 0),
        (5, "℃", 5),
        (3412.142, "Btu/hr", 1),
        (1, "ton", 3.516853),
        (3.6, "GJ", 1000),
        (3.6, "m³/h", 1e-3),
        (60, "l/min", 1e-3),
        (15.850323, "GPM", 1e-3),
        (7936.641, "lb/h", 1),
    ],
)
def test_conversions(value, unit, expected):
    found = find_unit(unit)
    assert value * found.factor + found.shift == pytest.approx(expected, rel=1e-6)


def test_milliwatts_are_not_megawatts():
    assert find_unit("mW") is None


def test_the_catalogue_covers_every_measurement():
    numbers = {name for name, field in Measurements.model_fields.items() if field.annotation == float | None}
    assert {kind.field for kind in CATALOGUE.values()} == numbers
    assert list(Signals.model_fields) == list(CATALOGUE)


def test_a_unit_must_suit_its_signal():
    with pytest.raises(ValidationError, match="degC, degF, K"):
        Signals(outdoor={"column": 2, "unit": "kW"})


def test_settings_and_units_import_nothing_heavy():
    code = "import sys, components.signals.settings; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_running_totals_are_told_from_amounts():
    kinds = [is_running_total(np.array(values, float)) for values in ([1, 2, 2, 5], [0, 2, 1, 2, 0], [2, 2, 2])]
    assert kinds == [True, False, None]
