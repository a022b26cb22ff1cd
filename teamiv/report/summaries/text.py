"""The answer and the methods of pooled cohorts and of two GWAS, in words."""

from teamiv.layout import TWO_SAMPLE
from teamiv.report.answer import agreement, headline, true_effect
from teamiv.report.findings import Caution, cautions, input_notes
from teamiv.report.methods import cited
from teamiv.report.numbers import count, is_missing, p_phrase, percent
from teamiv.report.summaries.tables import beside
from teamiv.report.summaries.view import SummaryView
from teamiv.report.view import View
from teamiv.report.vocabulary import EXTENSION
from teamiv.wording import listing


def answer(view: SummaryView) -> list[str]:
    sentences = [text for one in view.each_exposure for text in headline(one)]
    variants = count(view.cohort.n_instruments)
    if view.is_pooled:
        events = (
            ""
            if view.cohort.events is None
            else f", {count(view.cohort.events)} of them with the event"
        )
        sentences.append(
            f"It pools the effects of {variants} variants in {len(view.keys['cohorts'])} cohorts "
            f"of {count(view.cohort.n)} people{events}.{_heterogeneity(view)}"
        )
    else:
        sentences.append(f"It rests on the effects of {variants} variants in two GWAS.")
    sentences += agreement(view)
    return sentences + ([] if view.analysis.true_effect is None else [true_effect(view)])


def methods_paragraph(view: SummaryView) -> str:
    version = view.fits.origin.versions["teamiv"]
    closing = f"All of this was computed with teamiv {version} and the seed {view.keys['seed']}."
    return " ".join([*(_pooling(view) if view.is_pooled else _two_samples(view)), closing])


def answer_beside(view: View) -> list[str]:
    """The two-sample estimate that stands beside a cohort's, if one does."""
    if TWO_SAMPLE not in view.more:
        return []
    two = beside(view)
    if (row := two.recommended) is None:
        return ["The two GWAS gave no estimate."]
    return [
        f"From the two GWAS, {two.method(row.method).removesuffix(EXTENSION)} gives "
        f"{two.number(row.beta)} (95% set {two.interval(row)}) for {'the ' if two.ratio else ''}"
        f"{two.shown_effect}. Those are the GWAS's units, which may not be the cohort's."
    ]


def methods_beside(view: View) -> list[str]:
    return _two_samples(beside(view)) if TWO_SAMPLE in view.more else []


def notes_beside(view: View) -> list[str]:
    return input_notes(beside(view)) if TWO_SAMPLE in view.more else []


def all_cautions(view: View) -> list[Caution]:
    """An analysis's own, and then those of any two GWAS beside it."""
    own = cautions(view)
    more = cautions(beside(view)) if TWO_SAMPLE in view.more else []
    return own + [c._replace(title=f"{c.title} (two samples)") for c in more if c not in own]


def _two_samples(view: SummaryView) -> list[str]:
    table, keys = view.fits.harmonization, view.keys
    strands = (
        "were taken to be on one strand"
        if keys["same_strand"]
        else "were aligned by their frequencies, or else left out"
    )
    linkage = "Variants were kept if they were over 1 Mb apart, and were taken as independent."
    if view.fits.about["is_linkage_known"]:
        source = "a reference panel" if "linkage_panel" in keys else "the cohort"
        linkage = (
            f"The variants' correlation came from {source}; the median and the mode ignore it."
        )
    return [
        f"We estimated the effect of {view.exposure} on {view.outcome} by two-sample Mendelian "
        "randomization, taking the two GWAS to be of different people.",
        f"Of {count(len(table))} listed variants, {count(view.cohort.n_instruments)} were "
        f"instruments. Alleles were aligned between the files; A/T and C/G variants {strands}.",
        linkage,
        *_fitted(view),
    ]


def _pooling(view: SummaryView) -> list[str]:
    covariates = {listing(names) or "nothing" for names in view.fits.about["covariates"].values()}
    adjusted = f"for {covariates.pop()}" if len(covariates) == 1 else "for its own covariates"
    return [
        f"We estimated the effect of {view.exposures} on {view.outcome} by Mendelian randomization "
        f"in {listing(view.keys['cohorts'])}, which shared no data on individuals.",
        f"Each cohort fitted all of its variants' effects jointly, adjusted {adjusted}.",
        "We aligned the alleles, and pooled each variant's effects by generalized least squares, "
        "with the same weights for the exposure and the outcome, allowing for each cohort's "
        "linkage and for the variants that it lacked.",
        *_fitted(view),
        "We repeated the fit in each cohort and without each, and tested heterogeneity by "
        "Cochran's Q.",
    ]


def _fitted(view: SummaryView) -> list[str]:
    others = [cited(view, name) for name in view.methods_run if name != view.lead]
    main = [f"The main estimate is that of {cited(view, view.lead)}."] if view.lead else []
    return main + ([f"We also fitted {listing(others)}."] if others else [])


def _heterogeneity(view: SummaryView) -> str:
    rows = view.fits.cohorts
    if view.is_multivariable or rows.empty or is_missing((whole := rows.iloc[-1]).p_heterogeneity):
        return ""
    return f" Between the cohorts, I² is {percent(whole.i2)} ({p_phrase(whole.p_heterogeneity)})."
