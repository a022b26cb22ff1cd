"""From a sample to its record: every estimator, its diagnostics and its findings.

A whole analysis, a stratum and each of many outcomes all come through `fit_sample`.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from teamiv.analysis import rows, statistics
from teamiv.analysis.cautions import across_exposures, judge
from teamiv.analysis.checks.registry import Checked, check_study, unchecked
from teamiv.analysis.checks.replication import comparison
from teamiv.analysis.checks.study import Study
from teamiv.analysis.fitting import Fitting, fit_methods
from teamiv.analysis.marginal import marginal_effects
from teamiv.analysis.marks import marked
from teamiv.analysis.recommendation import recommend
from teamiv.analysis.records import FitRecord
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob, VotesJob
from teamiv.errors import InputError, headcount
from teamiv.estimators.classical.diagnostics import GivenValid
from teamiv.estimators.classical.two_stage import k_class, observational
from teamiv.estimators.data import IVData
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.registry import METHODS, MIXTURES, default_methods, for_outcome
from teamiv.estimators.result import NoFit, Result
from teamiv.estimators.scales import Scales
from teamiv.estimators.team.estimator import window_votes
from teamiv.findings import Finding, Severity, distinct, remark, warning

Results = Mapping[str, list[Result]]
"""By method, a result for each exposure."""


@dataclass(frozen=True)
class Whole:
    """What a stratum, or one of many outcomes, takes from the checks of the whole sample."""

    has_overlap: bool = False
    """A part is too small a share of the GWAS to show it."""
    study: Study | None = None
    """With many outcomes, each has checks of its own that build on this."""


def fit_sample(
    sample: Sample,
    settings: FitJob,
    threads: int = 1,
    votes: Floats | None = None,
    *,
    whole: Whole | None = None,
) -> FitRecord:
    """A part of a `whole` has the estimates of an analysis of its own, but few of the tables."""
    return fit_with_data(sample, settings, threads, votes, whole)[0]


def fit_with_data(
    sample: Sample, settings: FitJob, threads: int, votes: Floats | None, whole: Whole | None = None
) -> tuple[FitRecord, IVData | NoFit]:
    fitting = Fitting(sample, threads)
    data, scales = observed_data(fitting, settings, threads), fitting.scales
    options = dict(settings) | {"truly_valid": _known_valid(scales.names, settings), "votes": votes}
    methods = _methods(settings, sample.outcome_type, fitting.weights is not None)
    results = fit_methods(data, methods, scales, **options, weights=fitting.weights)
    sds = sample.exposures.std(axis=0, ddof=1).tolist()
    checked = Checked([]) if whole else unchecked(settings.gwas_overlap)
    study = None
    if isinstance(data, IVData) and (whole is None or whole.study):
        study = Study(fitting, data, settings, settings.outcome, whole.study if whole else None)
        checked = check_study(study)
    overlap = (whole or checked).has_overlap
    record = _record(data, results, scales, sds, settings, fitting.weights, overlap, not whole)
    record = replace(record, checks=checked.table, findings=checked.warnings + record.findings)
    if study and not whole:
        effects = marginal_effects(fitting, study.data)
        record = replace(record, gwas_effects=comparison(study), marginal_effects=effects)
    return record, data


def refused(
    settings: FitJob, outcome_type: str | None, why: NoFit, weighted: bool, whole: Whole
) -> FitRecord:
    """The record of a stratum or an outcome that has no sample. The whole may be `weighted`."""
    exposures = settings.exposure if isinstance(settings.exposure, list) else [settings.exposure]
    scales = Scales.unitless(0, [], exposures)
    results = fit_methods(why, _methods(settings, outcome_type, weighted), scales)
    weights = Weights(*np.empty((2, 0, scales.k))) if weighted else None
    sds = [math.nan] * scales.k
    return _record(why, results, scales, sds, settings, weights, whole.has_overlap, False)


def observed_data(
    fitting: Fitting, settings: FitJob | VotesJob, threads: int = 1
) -> IVData | NoFit:
    if settings.folds > (n := len(fitting.sample.outcome)):
        fault = f"folds is {settings.folds}, but only {headcount(n)} remain; lower it"
        raise InputError(fault, code="too_few_people")
    return fitting.data(folds=settings.folds, seed=settings.seed, threads=threads)


def some_votes(data: IVData | NoFit, settings: VotesJob) -> Floats | None:
    """One job's share of TEAM-IV's windows; None where TEAM-IV will have a status anyway."""
    method = METHODS["team_iv"]
    with suppress(NoFit):
        if (
            isinstance(data, IVData)
            and method.instruments_needed <= data.L
            and method.reaches(data.L)
        ):
            return window_votes(
                data, settings.part - 1, settings.parts, settings.windows, settings.orient
            )
    return None


def _record(
    data: IVData | NoFit,
    results: Results,
    scales: Scales,
    sds: Sequence[float],
    settings: FitJob,
    weights: Weights | None,
    overlap: bool,
    in_detail: bool,
) -> FitRecord:
    usable = data if isinstance(data, IVData) else None
    lead = recommend(
        results, scales, weights is not None, overlap, settings.region, bool(settings.score)
    )
    if usable and lead.method in MIXTURES:
        results = {**results, lead.method: _with_bounded_p(usable, results[lead.method])}
    first = {name: each[0] for name, each in results.items()}  # verdicts are the same in all
    selections = {"all": scales.everyone} | {
        name: result.valid
        for name, result in first.items()
        if METHODS[name].resists and not METHODS[name].arguments and result.valid.any()
    }
    team_iv = first.get("team_iv")
    first_stage = statistics.first_stage(usable, scales.exposures, weights)
    estimates = _estimates(usable, results, scales.exposures, sds)
    record = FitRecord(
        estimates=marked(estimates, lead.method, first_stage, overidentified=scales.k < scales.L),
        first_stage=first_stage,
        diagnostics=statistics.tests(usable, selections, first, in_detail),
        rival_teams=rows.team_rows(first.get("team_average"), rows.RIVAL_COLUMNS),
        details=[
            rows.details({name: each[exposure] for name, each in results.items()})
            for exposure in range(scales.k)
        ],
    )
    few = [warning("few_clusters")] if usable and usable.design.has_few_clusters(scales.L) else []
    record = replace(record, findings=[*few, *lead.findings, *judge(record), *of_methods(results)])
    if not in_detail:
        return record
    return replace(
        record,
        instruments=rows.instrument_rows(first, scales.names),
        variants=statistics.variants(usable, scales, team_iv),
        confidence_sets=statistics.sets(usable, selections),
        teams=rows.team_rows(team_iv, rows.TEAM_COLUMNS),
        teamness=getattr(team_iv, "teamness", []),
        risk_threshold=getattr(team_iv, "risk_threshold", math.nan),
        mixture_teams=rows.mixture_rows(first.get("team_mixture"), scales.names),
        guided_teams=rows.mixture_rows(first.get("guided_mixture"), scales.names),
    )


def _methods(settings: FitJob, outcome_type: str | None, weighted: bool) -> list[str]:
    """Without weights, a method that needs them has a row only where the config asks for it."""
    methods = settings.methods
    if not weighted and methods == default_methods():
        methods = [name for name in methods if not METHODS[name].takes_weights]
    oracle = [] if settings.true_invalid is None else ["oracle"]
    return for_outcome([*methods, *oracle], outcome_type)


def _known_valid(names: Sequence[str], settings: FitJob) -> Mask | None:
    if settings.true_invalid is None:
        return None
    valid = ~np.isin(names, settings.true_invalid)
    if (unknown := sorted(set(settings.true_invalid) - set(names))) or not valid.any():
        fault = f"names {', '.join(unknown)}, not among" if unknown else "leaves none valid of"
        raise InputError(f"true_invalid {fault} the instruments; correct the list")
    return valid


def _estimates(
    data: IVData | None, results: Results, exposures: Sequence[str], sds: Sequence[float]
) -> pd.DataFrame:
    def robust_se(name: str, result: Result) -> float:
        """HC0 beside one exposure's plain SE. In any other design the SE is a sandwich already."""
        if not data or not data.is_plain or data.k > 1 or result.status != "ok":
            return math.nan
        if name == "ols":
            return observational(data, robust=True).fields(data)["se"]
        if not METHODS[name].is_tsls:
            return math.nan
        fit = partial(k_class, data, result.valid, robust=True)
        return data.regressions.once(("HC0", result.valid.tobytes()), fit).fields(data)["se"]

    return pd.DataFrame(
        rows.estimate_row(name, each[e], sds[e], robust_se(name, each[e])) | {"exposure": exposure}
        for e, exposure in enumerate(exposures)
        for name, each in results.items()
    )


def _with_bounded_p(data: IVData, results: list[Result]) -> list[Result]:
    """Say so where the recommended p is large only because few variants vouch for each other.

    That is where they agree, and two stages on them give a p that is a thousand times smaller.
    Where some were found invalid, a p above 0.01 may rather reflect doubt about the choice.
    """
    valid = results[0].valid
    largest = 0.5 if valid.all() else 0.01
    if not any(result.p_value <= largest for result in results):
        return results
    with suppress(NoFit):
        fit, tests = k_class(data, valid), GivenValid(data, valid)
        for e, result in enumerate(results := list(results)):
            p_if_valid = fit.fields(data, e)["p_value"]
            if p_if_valid < result.p_value / 1000 and not tests.agreement().p_value < 0.05:
                bounded = remark("bounded_p", valid=int(valid.sum()), p_if_valid=p_if_valid)
                results[e] = replace(result, findings=[*result.findings, bounded], note="")
    return results


def of_methods(results: Results) -> list[Finding]:
    """What the methods met in these data: each finding once, with the methods that met it."""
    met = {
        name: across_exposures({result.exposure: list(result.findings) for result in each})
        for name, each in results.items()
    }
    remarks = distinct(f for fs in met.values() for f in fs if f.severity != Severity.STANDING)
    return [f.with_fields(methods=[name for name in met if f in met[name]]) for f in remarks]
