"""Arrays come back from an archive as they went in, and hard calls take two bits there."""

import numpy as np
import pytest

from teamiv.jobs.archive import load, save


@pytest.mark.parametrize("people", [0, 1, 4000, 4001, 4002, 4003])
@pytest.mark.parametrize("last", [2, np.nan, 0.5, 3, -1, np.inf])
def test_calls_come_back(people, last, tmp_path):
    calls = np.random.default_rng(0).choice(np.array([0, 1, 2, np.nan], np.float32), (50, people))
    calls[-1:, -1:] = last
    save(path := tmp_path / "calls.npz", {"calls": calls})
    np.testing.assert_array_equal(load(path)["calls"], calls, strict=True)
    if people > 1:
        assert (path.stat().st_size < calls.size / 3) == (last == 2 or np.isnan(last))
