"""Code the covariates as columns, and find an orthonormal basis for them."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from teamiv.cohort.limits import MAX_COVARIATE_COLUMNS
from teamiv.cohort.projection import Codes, Matrix, centred
from teamiv.cohort.variables.transforms import transformed
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import PhenotypeSettings
from teamiv.config.terms import Term
from teamiv.errors import InputError
from teamiv.io.notes import Problems, counted, note

COLLINEAR = 1e-7
"""A column adds nothing if less than this share of its length is new; R's `lm` uses the same."""


class _Coded:
    """One term: the product of its numbers, within each combination of its categories."""

    def __init__(self, term: Term, variables: dict[str, Variable]) -> None:
        self.name, self.is_product = term.name, len(term.factors) > 1
        self._numbers: Matrix | None = None
        self._cells: Codes | None = None
        for name, power in term.factors:
            variable = variables[name]
            if variable.levels is None:
                values = variable.values
                if self.is_product or power > 1:
                    values = (values / (np.abs(values).max() or 1)) ** power  # cannot overflow
                self._numbers = values if self._numbers is None else self._numbers * values
            elif power > 1:
                raise InputError(f"the covariate {self.name!r} is a power of categories; delete it")
            else:
                before = 0 if self._cells is None else self._cells * len(variable.levels)
                self._cells = np.unique(before + variable.values, return_inverse=True)[1]
        self.width = sum(1 for _ in self.columns()) if self._numbers is not None else self._last

    @property
    def _last(self) -> int:
        return 0 if self._cells is None else int(self._cells.max())

    def columns(self) -> Iterator[Matrix | NDArray[np.bool_]]:
        """Those that vary. Categories alone need no column for their first level."""
        if self._numbers is None:
            yield from (np.asarray(self._cells == cell) for cell in range(1, self._last + 1))
            return
        for cell in range(min(self._last, MAX_COVARIATE_COLUMNS) + 1):
            column = self._numbers if self._cells is None else self._numbers * (self._cells == cell)
            if np.ptp(column):
                yield column


class Covariates:
    """The covariate terms of the analysed people."""

    def __init__(
        self, terms: list[Term], variables: dict[str, Variable], settings: PhenotypeSettings
    ) -> None:
        problems = Problems()
        parts = {}
        for name in dict.fromkeys(name for term in terms for name in term.columns):
            with problems.caught():
                parts[name] = transformed(name, variables[name], settings.coding_of(name))
        problems.stop_if_any()
        self._terms = [_Coded(term, parts) for term in terms]
        self.width = sum(term.width for term in self._terms)
        if self.width > MAX_COVARIATE_COLUMNS:
            widest = max(self._terms, key=lambda term: term.width)
            raise InputError(
                f"the covariates come to {self.width:,} columns after coding, over the limit of "
                f"{MAX_COVARIATE_COLUMNS:,} ({widest.name!r} gives {widest.width:,}); "
                "merge categories, or use fewer covariates"
            )

    def basis(self, n: int, families: Codes | None) -> tuple[Matrix, list[str], Matrix]:
        """A basis of the centred covariates.

        Also the term of each coded column that adds to it, and the basis as weights on those.
        """
        # Products come last, as they may span the columns that they are made from.
        ordered = sorted(self._terms, key=lambda term: term.is_product)
        owners = [term.name for term in ordered for _ in range(term.width)]
        design = np.empty((n, len(owners)), order="F")
        columns = (column for term in ordered for column in term.columns())
        for out, column in zip(design.T, columns, strict=True):
            out[:] = unit(column) if families is None else centred(unit(column), families)
        independent: list[int] = []
        loadings = np.empty((0, 0))
        if owners:
            q, r = scipy.linalg.qr(design, mode="economic", overwrite_a=True, check_finite=False)
            independent, rotation = independent_columns(r, range(len(owners)), COLLINEAR)
            design = q if len(independent) == len(owners) else q @ rotation
            square = r if design is q else rotation.T @ r[:, independent]
            loadings = np.asarray(np.linalg.inv(square), float)
        used = Counter(owners[i] for i in independent)
        earlier = "earlier covariates" if families is None else "the families or earlier covariates"
        for term in self._terms:
            subject, lost = f"The covariate {term.name}", term.width - used[term.name]
            if not term.width:
                note(f"{subject} is constant in the sample and was dropped.")
            elif not used[term.name]:
                note(f"{subject} is collinear with {earlier} and was dropped.")
            elif lost and not term.is_product:
                note(f"{subject} lost {counted(lost, 'collinear column')} of its {term.width}.")
        return design, [owners[i] for i in independent], loadings


def unit(values: NDArray[np.floating] | NDArray[np.bool_]) -> Matrix:
    """A column that varies, centred and scaled to length 1."""
    column = values - values.mean(dtype=np.float64)
    column /= np.abs(column).max()  # so that squares neither overflow nor vanish
    column -= column.mean()  # a large offset leaves rounding error after one pass
    return column / np.linalg.norm(column)


def independent_columns(
    r: Matrix, order: Iterable[int], tolerance: float
) -> tuple[list[int], Matrix]:
    """Take columns in `order`, passing over those within `tolerance` of the span so far.

    `r` is the triangular factor of a tall matrix, which has the same lengths and angles. Returns
    the columns taken and an orthonormal basis for them.
    """
    taken: list[int] = []
    basis = np.empty_like(r, order="F")
    for i in order:
        rest, span = r[:, i], basis[:, : len(taken)]
        for _ in range(2):  # a second pass restores the orthogonality that rounding costs
            rest = rest - span @ (span.T @ rest)
        if (length := np.linalg.norm(rest)) > tolerance:
            basis[:, len(taken)] = rest / length
            taken.append(i)
    return taken, basis[:, : len(taken)]
