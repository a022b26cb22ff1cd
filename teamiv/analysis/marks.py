"""The marks on a table of estimates: which row leads, and which the variants are too weak for."""

import pandas as pd

from teamiv.analysis.records import WEAK_F, deciding_f
from teamiv.estimators.registry import METHODS


def marked(
    estimates: pd.DataFrame,
    recommended: str,
    first_stage: pd.DataFrame,
    overidentified: bool = True,
) -> pd.DataFrame:
    """With the columns `recommended` and `weak_bias`.

    No method is marked as biased unless there are more instruments than exposures.
    """
    is_weak = (
        overidentified and len(first_stage) > 0 and bool((deciding_f(first_stage) < WEAK_F).any())
    )
    fits = zip(estimates.method, estimates.status, strict=True)
    biased = [is_weak and METHODS[name].needs_strength and status == "ok" for name, status in fits]
    return estimates.assign(recommended=estimates.method == recommended, weak_bias=biased)
