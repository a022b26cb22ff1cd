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
        self._centre = rows.shift[self._source] - standardizer[-1, :-1] / self._factor

    def take(self, which: Selection) -> Floats:
        """These rows of X."""
        rows = self._rows
        block = np.column_stack([rows.Z[which], rows.d[which], rows.y[which]])
        if not self._in_order:
            block = block.take(self._source, axis=1)
        block -= self._centre
        block *= self._factor
        return block

    def times(self, weights: Floats) -> Floats:
        """X times a few columns of weights."""
        rows, scaled = self._rows, weights * self._factor[:, None]
        raw = np.zeros((len(rows.shift), weights.shape[1]))
        raw[self._source] = scaled
        product = rows.Z @ raw[:-2]
        for column, (of_d, of_y), shift in zip(
            product.T, raw[-2:].T, self._centre @ scaled, strict=True
        ):
            column += rows.d * of_d + rows.y * of_y - shift
        return product

    def products(self, values: Floats) -> Floats:
        """Xᵀ times a few columns of values."""
        rows, each = self._rows, values.T
        raw = np.column_stack([each @ rows.Z, each @ rows.d, each @ rows.y])
        return ((raw[:, self._source] - np.outer(each.sum(axis=1), self._centre)) * self._factor).T
