"""The analysis of a consortium: one fit on the pooled effects, and each cohort beside it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.checks import overlap
from teamiv.analysis.checks.registry import CHECKS, ERROR_RATE, Checked
from teamiv.analysis.fitting import fit_methods
from teamiv.analysis.records import SummaryRecord
from teamiv.analysis.summaries import heterogeneity
from teamiv.analysis.summaries.consortium import Consortium, gather
from teamiv.analysis.summaries.fitting import fit_summary
from teamiv.config.jobs import PoolingJob
from teamiv.estimators.data import Summary
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.numerics.threads import parallel_map
from teamiv.estimators.result import Result, set_columns
from teamiv.estimators.summaries.pooling import Pool
from teamiv.findings import Finding, warning
from teamiv.io.notes import gathering_notes

_HETEROGENEOUS = 0.01
_OVERLAP = ("gwas_overlap", "overlap_seen")


def fit_pooled(settings: PoolingJob, threads: int = 1) -> SummaryRecord:
    with gathering_notes() as notes:
        consortium = gather(settings)
    pool, about = Pool(consortium.summaries, threads), consortium.about
    whole, shared = pool.whole(), _shared(about)
    checked = _overlap(consortium, whole, settings)
    record = fit_summary(
        whole,
        settings.methods,
        settings.seed,
        weights=_weights(consortium, whole),
        overlap=checked.has_overlap,
        region=shared["region"],
        sds=[exposure["sd"] or math.nan for exposure in shared["exposures"]],
    )
    lead = record.estimates[record.estimates.recommended & (record.estimates.status == "ok")]
    cohorts = _cohorts(consortium, pool, lead, settings.seed, threads)
    traits = [*whole.exposures, shared["outcome"]["name"]]
    variants = heterogeneity.by_variant(consortium.summaries, traits)
    told = [{"cohort": name} | each for name in about for each in about[name]["warnings"]]
    findings = [*notes, *checked.warnings, *_cautions(cohorts, variants, about), *record.findings]
    return SummaryRecord(
        **vars(replace(record, findings=findings, checks=checked.table)),
        about=shared,
        harmonization=consortium.harmonization,
        cohorts=cohorts,
        cohort_warnings=pd.DataFrame(told, columns=["cohort", "code", "title", "text"]),
        variant_heterogeneity=variants,
    )


def _shared(about: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """What the cohorts' files say, for all of them together."""
    each, sizes = list(about.values()), [cohort["people"] for cohort in about.values()]

    def trait(versions: Sequence[dict[str, Any]]) -> dict[str, Any]:
        known = [(v["sd"] ** 2, n) for v, n in zip(versions, sizes, strict=True) if v["sd"]]
        sd = (
            math.sqrt(np.average([v for v, _ in known], weights=[n for _, n in known]))
            if known
            else None
        )
        return versions[0] | {
            "sd": sd,
            "unit": next((v["unit"] for v in versions if v["unit"]), ""),
        }

    events, regions = [cohort["events"] for cohort in each], [cohort["region"] for cohort in each]
    return {
        "synthetic": any(cohort["synthetic"] for cohort in each),
        "people": sum(sizes),
        "events": None if None in events else sum(events),
        "region": sorted(set().union(*regions)) if all(regions) else [],
        "exposures": list(map(trait, zip(*(cohort["exposures"] for cohort in each), strict=True))),
        "outcome": trait([cohort["outcome"] for cohort in each]),
        "covariates": {name: cohort["covariates"] for name, cohort in about.items()},
    }


def _gwas(consortium: Consortium, summary: Summary) -> Any:
    """Three tables of the summary's variants by exposures."""
    unknown = np.full((3, summary.k), np.nan)
    return np.stack([consortium.gwas.get(name, unknown) for name in summary.names], axis=1)


def _weights(consortium: Consortium, summary: Summary) -> Weights | None:
    effects, se, _ = _gwas(consortium, summary)
    if summary.k == summary.L:  # any weights then give the same estimate
        return Weights(np.eye(summary.k), np.full_like(se, np.nan))
    return Weights(effects, se) if np.nan_to_num(effects).any(axis=0).all() else None


def _overlap(consortium: Consortium, whole: Summary, settings: PoolingJob) -> Checked:
    """A GWAS may hold every cohort and yet show in none, so the pool is judged as one."""
    effects, _, sizes = _gwas(consortium, whole)
    declared, verdicts = settings.gwas_overlap, []
    held = [
        name
        for name, about in consortium.about.items()
        if any(w["code"] in _OVERLAP for w in about["warnings"])
    ]
    for e, name in enumerate(whole.exposures):
        noise = (
            float(np.einsum("jk,jk->", whole.form.covariance[e, e], whole.correlation)) / whole.L
        )
        se = math.sqrt(noise) * whole.scale[whole.L + e] / whole.scale[: whole.L]
        z = whole.correlation @ whole.form.gamma[:, e] / math.sqrt(noise)
        # A z-score in a GWAS is over the exposure's whole SD, and not only its residual one.
        share = min(noise * whole.n, 1)
        cohort = overlap.Cohort(z * math.sqrt(share), se, whole.correlation, share)
        seen = overlap.judge(
            name, cohort, effects[:, e], sizes[:, e], ERROR_RATE / len(CHECKS) / whole.k
        )
        if held and declared is None:
            seen = replace(seen, finding=warning("cohort_overlap", cohorts=held), is_possible=True)
        verdicts.append(("overlap", overlap.as_declared(seen, declared)))
    return Checked(verdicts, whole.k > 1)


def _cohorts(
    consortium: Consortium, pool: Pool, lead: pd.DataFrame, seed: int, threads: int
) -> pd.DataFrame:
    """For each exposure, a row for each cohort and one for all, by the recommended method."""
    if lead.empty:
        return pd.DataFrame()
    method, several = lead.method.iloc[0], len(consortium.summaries) > 1

    def fit(summary: Summary) -> list[Result]:
        weights = _weights(consortium, summary)
        return fit_methods(summary, [method], summary, seed=seed, weights=weights)[method]

    def beside(c: int) -> tuple[list[Result], list[Result] | None, heterogeneity.Deviation | None]:
        own = consortium.summaries[c]
        if not several:
            return fit(own), None, None
        others = pool.without(c)
        return fit(own), fit(others), heterogeneity.deviation(own, others, lead.beta.to_numpy())

    each, rows = list(parallel_map(beside, range(len(consortium.summaries)), threads)), []
    for e, pooled in enumerate(lead.to_dict("records")):
        for (name, about), summary, (own, without, deviation) in zip(
            consortium.about.items(), consortium.summaries, each, strict=True
        ):
            row = {"cohort": name, "exposure": pooled["exposure"], "method": method, "n": summary.n}
            row |= {"events": about["events"], "n_variants": summary.L, **_estimate(own[e])}
            if deviation:
                row |= {"deviation": deviation.effect[e], "deviation_se": deviation.se[e]}
            if without:
                row |= {f"without_{key}": value for key, value in _estimate(without[e]).items()}
            rows.append(row)
        row = {
            key: pooled[key]
            for key in ("exposure", "method", "n", "beta", "se", "status", *set_columns(None))
        }
        row |= {
            "cohort": "all",
            "events": _shared(consortium.about)["events"],
            "n_variants": len(pool.names),
        }
        rows.append(row | heterogeneity.cochran_q([deviation for *_, deviation in each], e))
    return pd.DataFrame(rows)


def _estimate(result: Result) -> dict[str, Any]:
    return {
        "beta": result.beta,
        "se": result.se,
        **set_columns(result.conf_set),
        "status": result.status,
    }


def _cautions(
    cohorts: pd.DataFrame, variants: pd.DataFrame, about: dict[str, dict[str, Any]]
) -> Iterator[Finding]:
    if len(cohorts) and (p := cohorts.p_heterogeneity.min()) < _HETEROGENEOUS:
        furthest = (cohorts.deviation / cohorts.deviation_se).abs().idxmax()
        yield warning("cohorts_disagree", p=p, cohort=cohorts.cohort[furthest])
    if (
        names := variants.variant[
            variants.p_value < _HETEROGENEOUS / max(variants.p_value.count(), 1)
        ]
    ).any():
        yield warning("variants_disagree", count=names.nunique())
    flawed = [
        name
        for name in about
        if any(c["verdict"] == "warning" and c["check"] != "overlap" for c in about[name]["checks"])
        or any(w["code"] == "input" for w in about[name]["warnings"])
    ]
    if flawed:
        yield warning("cohorts_flawed", cohorts=flawed)
