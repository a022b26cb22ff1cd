"""The tests, sets and per-variant effects beside the estimates, as tidy tables.

`data` is None where nothing could be fitted. Ratios, Wu–Hausman and the sets need one exposure.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.records import SCORE_COLUMNS
from teamiv.estimators.classical.allele_score import scores_of, strength
from teamiv.estimators.classical.diagnostics import GivenValid
from teamiv.estimators.classical.power import detectable_effect
from teamiv.estimators.classical.robust_sets import anderson_rubin_set, clr_set, pairs_union_set
from teamiv.estimators.classical.wald_tests import Statistic
from teamiv.estimators.data import IVData
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.numerics.arrays import Mask
from teamiv.estimators.result import NoFit, set_columns
from teamiv.estimators.scales import Scales

_EFFECTS = ["beta_exposure", "se_exposure", "beta_outcome", "se_outcome", "f"]
_LEAVE_ONE_OUT = ["leave_one_out_beta", "leave_one_out_se"]


def first_stage(
    data: IVData | None, exposures: Sequence[str], weights: Weights | None = None
) -> pd.DataFrame:
    """Of all the instruments and of their score. With several exposures, a row names its own."""
    table = []
    for e, exposure in enumerate(exposures):
        row: dict[str, Any] = dict.fromkeys(("f", "df1", "df2", "p_value", "partial_r2"), math.nan)
        given = data and GivenValid(data, data.everyone)
        if data and given:
            row["f"], row["p_value"], row["df1"], row["df2"] = given.first_stage(e)
            row["partial_r2"] = 1 - data.least_squares.unexplained[e, e] / data.n
        if len(exposures) > 1:
            row["conditional_f"] = given.first_stage(e, True).statistic if given else math.nan
            row["exposure"] = exposure
        if data and data.clusters is not None:
            plain = GivenValid(data, data.everyone, robust=False)
            row["f_ignoring_clusters"] = plain.first_stage(e, True).statistic
        table.append(row | score_power(data, weights, e))
    return pd.DataFrame(table)


def score_power(data: IVData | None, weights: Weights | None, exposure: int) -> dict[str, float]:
    row = dict.fromkeys(SCORE_COLUMNS, math.nan)
    if data and weights:
        with suppress(NoFit):
            scores = scores_of(data, weights)
            row["score_variants"] = int(np.sum(np.abs(weights.effects[:, exposure]) > 0))
            row["score_r2"], row["score_f"] = strength(scores, exposure)
            row["detectable_effect"] = detectable_effect(scores, exposure)
    return row


def tests(
    data: IVData | None, selections: Mapping[str, Mask], results: Mapping[str, Any], every: bool
) -> pd.DataFrame:
    """Each test of each selection; or unless `every` is asked for, those that findings rest on."""
    table: list[list[Any]] = []
    names = ["first_stage", "sargan", "hansen_j", "wu_hausman"]
    if data and data.k > 1:
        names = ["sargan", "hansen_j"]
    elif data and not every:
        names = ["first_stage", "sargan" if data.is_plain else "hansen_j"]
    for given, valid in selections.items():
        if data and (every or given == "team_iv"):
            given_valid, size = GivenValid(data, valid), int(valid.sum())
            table += [[given, size, name, *getattr(given_valid, name)()] for name in names]
    ivw, egger, L = results.get("ivw"), results.get("egger"), len(selections["all"])
    if ivw and ivw.status == "ok":
        table.append(["all", L, "cochran_q", *Statistic(ivw.q, ivw.q_p, ivw.q_df)])
    if egger and egger.status == "ok" and egger.intercept_se > 0:
        square = (egger.intercept / egger.intercept_se) ** 2
        table.append(["all", L, "egger_intercept", *Statistic(square, egger.intercept_p, 1)])
    return pd.DataFrame(table, columns=["given", "n_valid", "test", *Statistic._fields])


def sets(data: IVData | None, selections: Mapping[str, Mask]) -> pd.DataFrame:
    """Those that hold with weak instruments, as far as the design allows."""
    table: list[list[Any]] = []
    if data and data.k == 1:
        with suppress(NoFit):
            table += [["pairs_union", "any_two", 2, pairs_union_set(data)]] if data.L > 1 else []
        for given, valid in selections.items():
            for kind, find in (("anderson_rubin", anderson_rubin_set), ("clr", clr_set)):
                with suppress(NoFit):
                    table.append([kind, given, int(valid.sum()), find(data, valid)])
    table = [[*about, *set_columns(conf_set).values()] for *about, conf_set in table]
    return pd.DataFrame(table, columns=["set", "given", "n_valid", *set_columns(None)])


def variants(data: IVData | None, scales: Scales, team_iv: Any) -> pd.DataFrame:
    """A row for each exposure and variant, with its effects given the other variants."""

    def given(valid: Mask | None, exposure: int = 0) -> pd.DataFrame:
        if data and valid is not None and valid.any():
            return GivenValid(data, valid).variants(exposure)
        columns = _EFFECTS if scales.k > 1 else [*_EFFECTS, "ratio", "ratio_se", *_LEAVE_ONE_OUT]
        return pd.DataFrame({"variant": scales.names, **dict.fromkeys(columns, math.nan)})

    if scales.k > 1:
        each = enumerate(scales.exposures)
        return pd.concat(given(scales.everyone, e).assign(exposure=name) for e, name in each)
    chosen = given(getattr(team_iv, "valid", None))
    return given(scales.everyone).assign(
        **{f"team_iv_{column}": chosen[column] for column in _LEAVE_ONE_OUT},
        orientation=getattr(team_iv, "orientation", math.nan),
        ridge_alpha=getattr(team_iv, "ridge_alpha", math.nan),
        ridge_rank=np.argsort(team_iv.order) + 1 if hasattr(team_iv, "order") else math.nan,
    )
