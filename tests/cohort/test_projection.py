"""Work in blocks gives what plain least squares gives, and holds no second copy of the dosages."""

import tracemalloc

import numpy as np
import pytest

from teamiv.cohort import projection
from teamiv.cohort.variants.extraction import calls_among
from tests.cohort.builder import beyond


def cohort_of(people, variants):
    rng = np.random.default_rng(0)
    calls = rng.binomial(2, 0.3, (variants, people)).astype(np.float32)
    covariates = rng.normal(size=(people, 2))
    return calls, covariates


def basis_of(covariates):
    return np.linalg.qr(covariates - covariates.mean(axis=0))[0]


def test_redundant_variants_across_blocks_of_pivots():
    calls, covariates = cohort_of(400, 150)
    calls[3] = (calls[140] + calls[70]) / 2
    calls[80] = 2 - calls[81]
    calls[100] = 1
    covariates[:, 0] = calls[20]
    found = projection.redundant(calls, basis_of(covariates), None, reversed(range(150)))
    assert found == {3: "earlier", 80: "earlier", 100: "constant", 20: "covariates"}


@pytest.mark.parametrize("in_families", [False, True])
def test_residual_dosages_equal_least_squares(in_families, monkeypatch):
    monkeypatch.setattr(projection, "_PEOPLE_AT_ONCE", 32)
    calls, covariates = cohort_of(90, 20)
    calls[::3, ::7] = np.nan
    means = np.nanmean(calls, axis=1, dtype=float, keepdims=True)
    families = np.arange(90) % 30 if in_families else None
    effects = [np.eye(30)[families]] if in_families else []
    expected = beyond(np.where(np.isnan(calls), means, calls).T, covariates, *effects)
    basis = basis_of(beyond(covariates, *effects))
    Z = projection.residual_dosages(calls, basis, families)
    np.testing.assert_allclose(Z, expected, rtol=0, atol=1e-12)


def test_memory_beyond_the_result_is_a_small_share(monkeypatch):
    monkeypatch.setattr(projection, "_PEOPLE_AT_ONCE", 256)
    calls, covariates = cohort_of(10_000, 200)
    basis = basis_of(covariates)
    tracemalloc.start()
    projection.redundant(calls, basis, None, range(200))
    checking = tracemalloc.get_traced_memory()[1]
    Z = projection.residual_dosages(calls, basis)
    projecting = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert checking < calls.nbytes / 2
    assert projecting < 1.25 * Z.nbytes


def test_only_variants_far_from_redundant_are_plainly_independent():
    calls, covariates = cohort_of(5000, 20)
    calls[2, ::9] = np.nan

    def verdict():
        gram = projection.rough_products(calls)
        centred = np.nan_to_num(calls - np.nanmean(calls, axis=1, keepdims=True, dtype=float))
        np.testing.assert_allclose(gram, centred @ centred.T, rtol=0, atol=1e-5 * gram.max())
        return projection.plainly_independent(gram, calls, basis_of(covariates))

    assert verdict()
    for redundant in (1, (calls[0] + calls[1]) / 2, calls[0] + covariates[:, 0] / 9):
        calls[7] = redundant
        assert not verdict()


@pytest.mark.parametrize("count", [30, 29, 3])
def test_people_can_be_chosen_in_place(count):
    calls, people = cohort_of(30, 9)[0], np.random.default_rng(1).permutation(30)[:count]
    expected = calls[:, people]
    found = calls_among(calls, people, overwrite=True)
    np.testing.assert_array_equal(found, expected)
    assert np.shares_memory(found, calls)
