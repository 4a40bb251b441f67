"""What each of our processes sets up before it imports numpy."""

import logging
import os


def is_debugging() -> bool:
    return bool(os.environ.get("GEOTWIN_DEBUG"))


def prepare_process() -> None:
    # The matrices are small: threads only slow them, and would make the last bit depend on the machine's cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    logging.basicConfig(format="geotwin: %(message)s")
    for package in ("bus", "components", "twin"):
        logging.getLogger(package).setLevel(logging.DEBUG if is_debugging() else logging.INFO)
