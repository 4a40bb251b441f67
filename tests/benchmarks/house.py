"""A real house, learned from its NIBE log up to November 2014, and then run to the log's end from the weather alone."""

import tempfile
from pathlib import Path

from tests.support.command_line import geotwin, geotwin_json
from tests.support.needs import shared

HELD_BACK_FROM = "2014-12-01"
OWNER_KNOWS = ("timezone=Europe/Helsinki", "borefield.length_m=180", "borefield.flow_kg_per_s=0.5")


def main():
    log = shared("data/measured/nibe_usb_logs_2013-12_2015-02.zip")
    with tempfile.TemporaryDirectory() as name:
        folder, sets = Path(name), [word for value in OWNER_KNOWS for word in ("--set", value)]
        geotwin("init", "site.toml", "--log", log, *sets, cwd=folder).check_returncode()
        found = geotwin_json(
            "calibrate", "site.toml", log, "--until", HELD_BACK_FROM, "--write", "fitted.toml", cwd=folder
        )
        print({key: each["value"] for key, each in found["parameters"].items() if each["determined"]})
        print("The room a day ahead, K:", found["house"]["room_rmse_k"]["held_back"])
        held_back = ("--log", log, "--start", HELD_BACK_FROM, "--controller", "conventional")
        for key, each in geotwin_json("compare", "fitted.toml", *held_back, cwd=folder)["model_check"].items():
            print(f"{key}: logged {each['logged']:.1f}, modelled {each['modelled']:.1f}")


if __name__ == "__main__":
    main()
