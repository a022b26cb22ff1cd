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
    width, calls = basis.shape[1], raw.Z.T.astype(np.float32)
    covariates = basis, [f"c{j}" for j in range(width)], np.eye(width)
    people = np.arange(len(raw.y))
    return Fitting(Sample(raw.y, raw.d[:, None], calls, names, *covariates, ["d"], people))


@pytest.fixture(scope="session")
def cohort(fitting):
    return fitting.linear
