"""The part of the methods paragraph that describes the sample and the model."""

from collections import Counter
from pathlib import PurePath

from teamiv.io.notes import counted
from teamiv.report.answer import event
from teamiv.report.definitions import definitions
from teamiv.report.numbers import count, figure
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.view import View, few
from teamiv.wording import listing

_MODELS = {
    "continuous": "a linear model",
    "binary": "a logistic model",
    "survival": "a Cox model (Efron's rule for ties)",
}
_TRANSFORMS = {
    "log": "was replaced by its natural log",
    "standardize": "was standardized",
    "inverse_normal": "was replaced by its rank-based normal scores",
}


def describe_sample(view: View) -> list[str]:
    model = _models(view) if isinstance(view, PhenomeView) else _model(view)
    people = [*_people_left_out(view), relatedness(view)]
    return [*model, *definitions(view), *people, *_instrument_choice(view), *_columns(view)]


def relatedness(view: View) -> str:
    analysis, keys = view.analysis, view.made_with
    sentences = []
    if keys.get("kinship") and not analysis.within_family:
        sentences.append(
            "After all other exclusions we kept a largest set of people with no pair above a "
            f"kinship of {keys['max_kinship']:g}."
        )
    if analysis.cluster:
        number = f"{count(view.cohort.n_clusters)} " if view.cohort.n_clusters else ""
        groups = f"{number}clusters of {view.label(analysis.cluster)}"
        sentences.append(
            f"Standard errors allow for the {groups}, each of which lay in one fold"
            + (" and had a fixed effect of its own." if analysis.within_family else ".")
        )
    return " ".join(sentences) or (
        "People were assumed to be unrelated; with relatives among them, intervals are too narrow."
    )


def _model(view: View) -> list[str]:
    analysis, cohort = view.analysis, view.cohort
    model = f"a linear model{' for the risk' if cohort.binary_outcome else ''}"
    if analysis.outcome_type == "binary":
        model = "a logistic model"
    elif analysis.outcome_type == "survival":
        entry = f"entry at {view.label(analysis.entry)}; " if analysis.entry else ""
        model = f"a Cox model on {view.label(analysis.time or '')} ({entry}Efron's rule for ties)"
    joint = "multivariable " if view.is_multivariable else ""
    return [
        f"We estimated the effect of {view.exposures} on {view.outcome} by one-sample {joint}"
        f"Mendelian randomization in {_people(view)} with complete data, under {model} with a "
        "constant effect.",
        *event(view),
        *([conditional_note(view)] if view.ratio else []),
    ]


def _models(view: PhenomeView) -> list[str]:
    kinds = Counter(model.outcome_type or "continuous" for model in view.job.outcomes.values())
    models = listing(
        f"{_MODELS[kind]} for {counted(number, 'outcome')}" for kind, number in kinds.items()
    )
    ratios = {one.ratio: one for one in view.each.values() if one.ratio}
    return [
        f"We estimated the effect of {view.exposure} on each of "
        f"{counted(kinds.total(), 'outcome')} by one-sample Mendelian randomization, with "
        f"{models}. In all, {_people(view)} had the exposure and covariates. Each outcome was "
        "analysed on its own complete cases among them, to whom the choices below were applied "
        "anew.",
        *map(conditional_note, ratios.values()),
    ]


def _people(view: View) -> str:
    return f"{count(view.cohort.n)} {'synthetic people' if view.synthetic else 'people'}"


def conditional_note(view: View) -> str:
    return (
        f"Each causal {view.ratio} is conditional on the covariates and the first-stage residual, "
        "and so lies further from 1 than a population-averaged one."
    )


def _people_left_out(view: View) -> list[str]:
    rules = [f"{view.label(c)} {rule.excluded}" for c, rule in view.analysis.where.items()]
    return [f"We left out people with {listing(rules)}."] if rules else []


def _instrument_choice(view: View) -> list[str]:
    analysis, cohort, keys = view.analysis, view.cohort, view.made_with
    if analysis.score:
        return [
            f"The instrument was the ready-made score {listing(map(view.label, analysis.score))}."
        ]
    variants = cohort.harmonization
    listed = len(variants) + cohort.above_threshold_unlisted
    filters = [f"a call rate of at least {analysis.min_call_rate:g}"]
    if variants.p.notna().any():
        filters.insert(0, f"a GWAS p of at most {figure(analysis.p_threshold, 2)}")
    if keys.get("min_info"):
        filters.append(f"an imputation quality, where known, of at least {keys['min_info']:g}")
    if analysis.min_maf:
        filters.append(f"a minor allele frequency of at least {analysis.min_maf:g}")
    if analysis.index_traits:
        filters.append(f"a listed association with {' or '.join(analysis.index_traits)}")
    if analysis.region:
        filters.append(f"a position within {' or '.join(analysis.region)}")
    filters.append(f"no r² above {analysis.max_r2:g} with a variant already kept")
    sentences = []
    if keys.get("chain"):
        sentences.append(
            "The index variants' positions were lifted to the cohort's genome build with the "
            f"chain file {PurePath(keys['chain']).name}."
        )
    matched = f"{count(cohort.n_instruments)} were"
    dosages = "their dosages were the instruments"
    if cohort.n_instruments == 1:
        matched, dosages = "one was", "its dosage was the instrument"
    sentences.append(
        f"Of {counted(listed, 'index variant')}, {matched} matched in the cohort and had "
        f"{listing(filters)}; {dosages}."
    )
    if excluded := list(variants.variant[variants.reason == "excluded"]):
        sentences.append(f"We excluded {few(excluded)} beforehand.")
    if rule := keys.get("proxies"):
        used = int((variants.proxy_r2.notna() & (variants.status == "kept")).sum())
        sentences.append(
            f"Of these, {used or 'none'} stood as a proxy for a variant that the cohort lacks: the "
            f"one with the highest r², at least {rule['min_r2']:g}, within "
            f"{rule['window_kb']:g} kb in the reference panel {PurePath(str(rule['panel'])).name}."
        )
    missing = {
        "mean": "Missing calls were replaced by the variant's mean.",
        "drop": "People with a missing call were left out.",
    }
    return [*sentences, missing[analysis.missing_genotypes]]


def _columns(view: View) -> list[str]:
    columns: dict[str, list[str]] = {}
    for column in view.made_with["coding"]:
        if transform := view.coding(column).transform:
            columns.setdefault(transform, []).append(view.label(column))
    transformed = [
        f"{'Each of ' if len(labels) > 1 else ''}{few(labels)} {_TRANSFORMS[transform]}."
        for transform, labels in columns.items()
    ]
    covariates = listing(map(view.label, view.cohort.covariates))
    adjusted = f"All models were adjusted for {covariates}."
    return [*transformed, adjusted if covariates else "No covariates were used."]
