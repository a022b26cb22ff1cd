"""Drop variants that are correlated with a kept one of smaller p-value."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.cohort.projection import MARGIN, centred_blocks
from teamiv.cohort.variants.matching import Match, by_significance

_VARIANTS_AT_ONCE = 1024


def prune(
    matches: list[Match],
    calls: NDArray[np.float32],
    max_r2: float,
    gram: NDArray[np.float64] | None = None,
) -> None:
    """It stops once too many are kept, which the caller reports.

    `gram`, the centred cross-products, spares a pass over each variant that is close to no other.
    """
    order = [i for i in by_significance(matches) if not matches[i].reason]
    if gram is not None:
        gram = gram[np.ix_(order, order)]
        close = gram**2 >= (max_r2 - MARGIN) * np.outer(gram.diagonal(), gram.diagonal())
        order = list(compress(order, close.sum(axis=1) > 1))
    squares = np.zeros(len(matches))
    leaders: list[int] = []
    for start in range(0, len(order), _VARIANTS_AT_ONCE):
        block = order[start : start + _VARIANTS_AT_ONCE]
        rows, earlier = np.array(leaders + block), len(leaders)
        products = _products(calls, rows, earlier)
        squares[block] = products.diagonal(earlier)
        r2 = np.minimum(products**2 / np.outer(squares[block], squares[rows]), 1)
        leads = np.arange(len(rows)) < earlier
        for at, i in enumerate(block):
            closest = int((r2[at] * leads).argmax())
            if leads[closest] and r2[at, closest] > max_r2:
                leader = matches[rows[closest]].variant.name
                matches[i].drop("correlated", f"r² = {r2[at, closest]:.3f} with {leader}")
            elif len(leaders) == MAX_INSTRUMENTS:
                return
            else:
                leads[earlier + at] = True
                leaders.append(i)


def _products(
    calls: NDArray[np.float32], rows: NDArray[np.int64], earlier: int
) -> NDArray[np.float64]:
    """Centred cross-products of `rows[earlier:]` with all `rows`; a missing call is the mean."""
    products = np.zeros((len(rows) - earlier, len(rows)))
    for _, centred in centred_blocks(calls, rows):
        old, new = centred[:earlier], centred[earlier:]
        products[:, :earlier] += new @ old.T
        products[:, earlier:] += new @ new.T
    return products
