import numpy as np
import pytest

from teamiv.analysis.fitting import Fitting
from teamiv.cohort.sample import Sample
from tests.estimators.samples import beyond, sample


@pytest.fixture(scope="session")
def raw():
    return sample(0, n=2000, L=8, invalid=0, strength=0.2)


@pytest.fixture(scope="session")
def fitting(raw):
    names = np.array([f"rs{j}" for j in range(8)])
    basis = np.linalg.qr(beyond(raw.C))[0]
    return Fitting(Sample(raw.y, raw.d[:, None], raw.Z.T.astype(np.float32), names, basis))


@pytest.fixture(scope="session")
def cohort(fitting):
    return fitting.linear
