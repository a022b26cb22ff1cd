"""A methods paragraph, filled in from what was run."""

from collections.abc import Iterable, Sequence

import pandas as pd

from teamiv.config import Simulation
from teamiv.estimators.method import NOT_APPLICABLE, Citation
from teamiv.estimators.registry import METHODS, MIXTURES
from teamiv.layout import TWO_SAMPLE
from teamiv.report.check_text import check_citations, checks_made
from teamiv.report.numbers import count, figure
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.sample_text import describe_sample
from teamiv.report.tables.estimates import caveats
from teamiv.report.tables.studies import background_clause
from teamiv.report.view import View
from teamiv.report.vocabulary import EXTENSION, SETS, TESTS, method_label
from teamiv.wording import listing

_ANDERSON_RUBIN = Citation(
    "Anderson and Rubin 1949",
    "Anderson TW, Rubin H (1949). Estimation of the parameters of a single equation in a complete "
    "system of stochastic equations. Annals of Mathematical Statistics 20:46–63.",
)
_MOREIRA = Citation(
    "Moreira 2003",
    "Moreira MJ (2003). A conditional likelihood ratio test for structural models. Econometrica "
    "71:1027–1048.",
)
_SETS = {"anderson_rubin": _ANDERSON_RUBIN, "clr": _MOREIRA}
_CONDITIONAL_F = Citation(
    "Sanderson and Windmeijer 2016",
    "Sanderson E, Windmeijer F (2016). A weak instrument F-test in linear IV models with multiple "
    "endogenous variables. Journal of Econometrics 190:212–221.",
)
_FDR = Citation(
    "Benjamini and Hochberg 1995",
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57:289–300.",
)
_STROBE = Citation(
    "Skrivankova et al. 2021",
    "Skrivankova VW, Richmond RC, Woolf BAR, et al. (2021). Strengthening the reporting of "
    "observational studies in epidemiology using Mendelian randomization: the STROBE-MR "
    "statement. JAMA 326:1614–1621.",
)


def references(views: Sequence[View], simulated: Iterable[str]) -> list[str]:
    """Of all that was run, and always of TEAM-IV."""
    methods = ["team_iv", *simulated]
    citations = [_STROBE] if views else []
    for view in views:
        rows = pd.concat(
            [
                view.fits.estimates,
                *([view.more[TWO_SAMPLE].estimates] if TWO_SAMPLE in view.more else []),
            ]
        )
        methods += list(rows.method[~rows.status.isin(NOT_APPLICABLE)])
        methods += [m for s in view.analysis.studies for m in view.more[s].summary.method]
        citations += [
            _SETS[kind] for kind in view.fits.confidence_sets.get("set", ()) if kind in _SETS
        ]
        citations += [_ANDERSON_RUBIN] if "allele_score" in methods else []
        citations += check_citations(view)
        citations += [_FDR] if view.analysis.is_phenome else []
        citations += [_CONDITIONAL_F] if view.is_multivariable else []
    citations += filter(None, (METHODS[name].citation for name in methods))
    return sorted({citation.full for citation in citations})


def methods_paragraph(view: View, more: Sequence[str] = ()) -> str:
    version, seed = view.fits.origin.versions["teamiv"], view.made_with["seed"]
    closing = f"All of this was computed with teamiv {version} and the seed {seed}."
    return " ".join(
        [
            *describe_sample(view),
            *_estimators(view),
            *checks_made(view),
            *more,
            *_studies(view),
            closing,
        ]
    )


def simulation_paragraph(settings: Simulation, seed: int) -> str:
    def values(numbers: list[float] | list[int]) -> str:
        return listing(f"{number:g}" for number in numbers)

    methods = [_named(method_label(method, settings.windows)) for method in settings.methods]
    return (
        f"We ran {len(settings.designs)} of the seven simulation designs of TEAM-IV's authors "
        f"(Alberding and Breheny), with {count(settings.n)} people, {settings.instruments} "
        f"instruments and a true effect of 1. The grid crossed {values(settings.n_invalid)} "
        f"invalid instruments, direct effects of {values(settings.direct_effect)}, and error "
        f"correlations of {values(settings.endogeneity)}"
        f"{background_clause(settings.background)}. Each cell had "
        f"{count(settings.replications)} replications from the seed {seed}, analysed by "
        f"{listing(methods)}, with {settings.folds} folds where a method cross-validates."
    )


def _estimators(view: View) -> list[str]:
    analysis, run = view.analysis, view.methods_run
    sentences = []
    main = view.lead
    if main in MIXTURES:
        guided = (
            " The GWAS's effects were its prior for the variants' strengths (the guided mixture)."
        )
        sentences.append(
            "The main estimate is the posterior median of the TEAM mixture, an extension of "
            "TEAM-IV by the teamiv project, with its 95% highest-density set. It lets every "
            "variant have a small direct effect, and some a large one or a shared pathway."
            + (guided if METHODS[main].takes_weights else "")
        )
    elif main in run:
        sentences.append(f"The main estimate is that of {_label_in_text(view, main)}.")
    if "allele_score" in run:
        weighted = ", the sum of the dosages weighted by the GWAS's effects,"
        score = cited(view, "allele_score").replace("Allele", "The allele")
        each = " for each exposure" if view.is_multivariable else ""
        sentences.append(
            f"{score}{weighted if _has_weights(view) else ''} was the one instrument{each} in "
            f"{_two_stages(view)}, "
            f"and has an Anderson–Rubin set ({_ANDERSON_RUBIN.short})."
        )
    if "team_iv" in run:
        choices = [f"{analysis.folds} folds"]
        if analysis.windows != "marginal":
            choices.append("conditional windows, an extension by the teamiv project")
        if not analysis.orient:
            choices.append("the alleles left as counted")
        sentences.append(
            f"TEAM-IV (Alberding and Breheny) was fitted with {listing(choices)}, uniting the "
            f"teams within {analysis.se_multiple:g} SE of the lowest risk; its interval is "
            "conditional on that selection."
        )
    described = (main, "allele_score", "team_iv")
    if rest := [cited(view, name) for name in run if name not in described]:
        sentences.append(f"We {'also ' if sentences else ''}fitted {listing(rest)}.")
    if view.ratio and (linear := [m for m in run if METHODS[m].is_tsls and METHODS[m].resists]):
        values = "0/1 values" if analysis.outcome_type == "binary" else "martingale residuals"
        sentences.append(
            f"Linear selection methods, such as {METHODS[linear[0]].label}, chose instruments on "
            f"the outcome's {values}, and two-stage residual inclusion gave their estimates."
        )
    sentences += [_named(note) for note in caveats(view)]
    if analysis.is_phenome:
        fdr = "Within each method we controlled the false discovery rate across outcomes"
        return [*sentences, f"{fdr} ({_FDR.short})."]
    kinds = list(dict.fromkeys(view.fits.confidence_sets["set"]))
    if sets := [f"{SETS[k]} ({_SETS[k].short})" for k in kinds if k in _SETS]:
        sets += ["pairs-union (a teamiv extension)"] if "pairs_union" in kinds else []
        sentences.append(f"For weak instruments we computed {listing(sets)} sets.")
    tests = view.fits.diagnostics
    if done := [TESTS[t] for t in tests.test[tests.statistic.notna()].unique() if t in TESTS]:
        sentences.append(f"We report these tests: {listing(done)}.")
    if view.is_multivariable:
        sentences.append(f"Strength was judged by the conditional F ({_CONDITIONAL_F.short}).")
    if analysis.strata:
        sentences.append(
            f"We repeated the fits within each level of {view.label(analysis.strata)}, and "
            "compared the levels by Cochran's Q."
        )
    return sentences


def _two_stages(view: View) -> str:
    each = view.each.values() if isinstance(view, PhenomeView) else [view]
    names = (
        "two-stage residual inclusion" if one.ratio else "two-stage least squares" for one in each
    )
    return " or ".join(dict.fromkeys(names))


def _label_in_text(view: View, name: str) -> str:
    return "the allele score" if name == "allele_score" else cited(view, name)


def _has_weights(view: View) -> bool:
    return bool(view.cohort.harmonization.filter(regex="^weight").notna().any(axis=None))


def cited(view: View, name: str) -> str:
    citation, label = METHODS[name].citation, view.method(name)
    notes = [citation.short] if citation else []
    notes += ["a teamiv extension"] if EXTENSION in label else []
    return label.removesuffix(EXTENSION) + (f" ({'; '.join(notes)})" if notes else "")


def _studies(view: View) -> list[str]:
    sentences = []
    if (stress := view.analysis.stress_test) and not view.was_inapplicable("stress_test"):
        added = stress.pseudo_instruments or view.cohort.n_instruments
        sentences.append(
            f"In a stress test of {count(stress.replications)} replications we added {added} "
            f"pseudo-SNPs of allele frequency {stress.maf:g}, cut from a latent score correlated "
            f"{listing(f'{rho:g}' for rho in stress.rho_d)} with the exposure and {stress.rho_y:g} "
            f"with the residual outcome, each accepted at F ≥ {stress.min_f:g}, "
            f"t ≥ {stress.min_t:g} and r² ≤ {stress.max_r2:g}."
        )
    if (semi := view.analysis.semi_synthetic) and not view.was_inapplicable("semi_synthetic"):
        truth = view.more["semi_synthetic"].summary.iloc[0]
        sentences.append(
            f"We also drew {count(truth.replications)} semi-synthetic outcomes with an effect of "
            f"{figure(truth.true_beta)} and {truth.n_invalid} invalid instruments"
            f"{background_clause(semi.background)}, keeping the exposure, genotypes and covariates."
        )
    return sentences


def _named(label: str) -> str:
    return label.replace(EXTENSION, " (a teamiv extension)")
