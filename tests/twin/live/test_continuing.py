from types import SimpleNamespace

import pytest

from twin.live.start import _chosen
from twin.site.file import load_site


@pytest.mark.parametrize(
    ("option_then", "chosen_then", "option_now", "expected"),
    [
        (None, "qualitative", None, "qualitative"),
        ("qualitative", "qualitative", None, "qualitative"),
        ("conventional", "qualitative", "conventional", "qualitative"),  # a service manager's restart
        (None, "qualitative", "conventional", "conventional"),
        (None, "uninstalled-since", None, "conventional"),
    ],
)
def test_the_chosen_controller_stays_until_somebody_asks_for_another(option_then, chosen_then, option_now, expected):
    past = SimpleNamespace(chosen=chosen_then, controller_option=option_then)
    assert _chosen(load_site("helsinki-house"), option_now, past) == expected
