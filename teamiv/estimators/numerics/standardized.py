"""The standardized matrix [Z, d, y], by its rows or by its products, with no copy of it."""

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Selection
from teamiv.estimators.numerics.rows import Rows


class Standardized:
    """X is the rows times `standardizer`: each column is one of theirs, scaled and shifted."""

    def __init__(self, rows: Rows, standardizer: Floats) -> None:
        self._rows, self.n, self.threads = rows, len(rows.y), rows.threads
        self._source = np.abs(standardizer[:-1, :-1]).argmax(axis=0)
        places = np.arange(len(self._source))
        self._in_order = np.array_equal(self._source, places)
        self._factor = standardizer[self._source, places]
        self._centre = rows.shift.copy()
        """In the order of the rows' own columns."""
        self._centre[self._source] -= standardizer[-1, :-1] / self._factor

    def take(self, which: Selection) -> Floats:
        """These rows of X."""
        rows = self._rows
        Z = rows.Z[which]
        block = np.empty((len(Z), len(rows.shift)))
        np.subtract(Z, self._centre[:-2], out=block[:, :-2])
        block[:, -2:] = np.column_stack([rows.d[which], rows.y[which]]) - self._centre[-2:]
        if not self._in_order:
            block = block.take(self._source, axis=1)
        block *= self._factor
        return block

    def times(self, weights: Floats) -> Floats:
        """X times a few columns of weights."""
        rows = self._rows
        raw = np.zeros((len(rows.shift), weights.shape[1]))
        raw[self._source] = weights * self._factor[:, None]
        product = rows.Z @ raw[:-2]
        for column, (of_d, of_y), shift in zip(
            product.T, raw[-2:].T, self._centre @ raw, strict=True
        ):
            column += rows.d * of_d + rows.y * of_y - shift
        return product

    def products(self, values: Floats) -> Floats:
        """Xᵀ times a few columns of values."""
        rows, each = self._rows, values.T
        raw = np.column_stack([each @ rows.Z, each @ rows.d, each @ rows.y])
        raw -= np.outer(each.sum(axis=1), self._centre)
        return (raw[:, self._source] * self._factor).T
