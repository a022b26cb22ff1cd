"""From a summary to its record, by the methods that need no people."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from teamiv.analysis import rows
from teamiv.analysis.cautions import judge
from teamiv.analysis.fitting import fit_methods
from teamiv.analysis.marks import marked
from teamiv.analysis.observed import of_methods
from teamiv.analysis.recommendation import recommend
from teamiv.analysis.records import FitRecord
from teamiv.estimators.data import Summary
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.registry import METHODS, for_outcome


def fit_summary(
    summary: Summary,
    methods: Sequence[str],
    seed: int,
    *,
    weights: Weights | None = None,
    overlap: bool = False,
    region: Sequence[str] = (),
    sds: Sequence[float] = (math.nan,),
) -> FitRecord:
    """`sds` are those of the exposures. Without weights, a method that needs them has no row."""
    methods = [name for name in methods if weights or not METHODS[name].takes_weights]
    results = fit_methods(
        summary, for_outcome(methods, summary.outcome_type), summary, seed=seed, weights=weights
    )
    lead = recommend(results, summary, weights is not None, overlap, region)
    first = {name: each[0] for name, each in results.items() if each[0].status != "needs_people"}
    scores = results.get("allele_score", [None] * summary.k)
    first_stage = pd.DataFrame(_strength(summary, e, score) for e, score in enumerate(scores))
    estimates = pd.DataFrame(
        rows.estimate_row(name, each[e], sds[e]) | {"exposure": exposure, "n": summary.n or None}
        for e, exposure in enumerate(summary.exposures)
        for name, each in results.items()
    )
    record = FitRecord(
        estimates=marked(estimates, lead.method, first_stage, summary.k < summary.L),
        first_stage=first_stage,
        details=[
            rows.details({name: each[e] for name, each in results.items()})
            for e in range(summary.k)
        ],
        instruments=rows.instrument_rows(first, summary.names),
        variants=_variants(summary),
        mixture_teams=rows.mixture_rows(first.get("team_mixture"), summary.names),
        guided_teams=rows.mixture_rows(first.get("guided_mixture"), summary.names),
    )
    findings = [*lead.findings, *judge(record), *of_methods(results)]
    if summary.two_samples:  # there, weakness draws estimates toward no effect
        findings = [
            replace(f, code="weak_two_samples") if f.code == "weak_instruments" else f
            for f in findings
        ]
    return replace(record, findings=findings)


def _strength(summary: Summary, e: int, score: Any) -> dict[str, Any]:
    form, L, k = summary.form, len(summary.used), summary.k

    def chi_square(combination: Any) -> float:
        covariance = np.einsum("a,b,abjk->jk", combination, combination, form.covariance[:k, :k])
        effects = form.gamma @ combination
        return (
            float(effects @ np.linalg.lstsq(covariance, effects, rcond=None)[0])
            if summary.clusters <= L
            else float(effects @ np.linalg.solve(covariance, effects))
        )

    own = np.eye(k)[e]
    row = {"exposure": summary.exposures[e], "f": (statistic := chi_square(own)) / L, "df1": L}
    row |= {"p_value": float(chdtrc(L, statistic))}
    row |= {"score_f": getattr(score, "f", math.nan), "score_r2": getattr(score, "r2", math.nan)}
    if k > 1:
        inverse = np.linalg.pinv(form.gamma.T @ summary.correlation @ form.gamma)
        row["conditional_f"] = chi_square(inverse[e] / inverse[e, e]) / max(L - k + 1, 1)
    return row


def _variants(summary: Summary) -> pd.DataFrame:
    """Each one's effects per allele, given the others."""
    form, sd, units = summary.form, summary.scale[: summary.L], summary.scale[summary.L : -1]
    outcome = {
        "beta_outcome": form.Gamma,
        "se_outcome": np.sqrt(form.misfit_covariance(np.zeros(summary.k)).diagonal()),
    }
    tables = []
    for e, name in enumerate(summary.exposures):
        exposure = {
            "beta_exposure": form.gamma[:, e],
            "se_exposure": np.sqrt(form.covariance[e, e].diagonal()),
        }
        columns = {key: values * units[e] / sd for key, values in exposure.items()}
        columns |= {key: values * units[-1] / sd for key, values in outcome.items()}
        tables.append(pd.DataFrame({"variant": summary.names, "exposure": name, **columns}))
    return pd.concat(tables, ignore_index=True)
