import numpy as np
import pytest

from teamiv.cohort.sample import Residualized
from tests.estimators.samples import beyond, sample


@pytest.fixture(scope="session")
def raw():
    return sample(0, n=2000, L=8, invalid=0, strength=0.2)


@pytest.fixture(scope="session")
def cohort(raw):
    return Residualized(
        *(beyond(values, raw.C) for values in raw[:3]),
        variants=np.array([f"rs{j}" for j in range(8)]),
        calls=raw.Z.T.astype(np.float32),
        basis=np.linalg.qr(beyond(raw.C))[0],
        exposure_sd=raw.d.std(ddof=1),
    )
