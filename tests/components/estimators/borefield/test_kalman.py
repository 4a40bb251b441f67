import subprocess
import sys

import numpy as np
from filterpy.kalman import KalmanFilter

from components.estimators.borefield.kalman import FAST, KalmanState


def test_the_equations_agree_with_filterpy():
    random, size, fading = np.random.default_rng(1), 7, 0.94
    ours = KalmanState(np.ones(size), np.where(np.arange(size) == FAST, fading, 1.0))
    reference = KalmanFilter(dim_x=size, dim_z=1)
    reference.x, reference.F[FAST, FAST] = np.zeros(size), fading
    for tick in range(500):
        process_noise = np.diag(random.uniform(0, 0.01, size))
        ours.predict(process_noise)
        reference.predict(Q=process_noise)
        if tick % 3:
            row, reading, variance = random.normal(size=size), random.normal(), random.uniform(0.001, 1)
            ours.update(reading, ours.expect(row, variance))
            reference.update(reading, R=variance, H=row[None])
        np.testing.assert_allclose(ours.mean, reference.x, rtol=0, atol=1e-12)
        np.testing.assert_allclose(ours.covariance, reference.P, rtol=0, atol=1e-12)


def test_the_estimator_starts_without_the_slowest_libraries():
    script = "import sys, components.estimators.borefield.component; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "scipy.stats"} & set(loaded)
