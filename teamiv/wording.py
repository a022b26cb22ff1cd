"""The words for each kind of finding. Nothing is ever decided from them."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from teamiv.check_wording import CHECK_WORDING
from teamiv.findings import Finding

Formats = Mapping[str, Callable[[Any], str]]
"""By a field's name, how to show its value: with the user's labels, say, or as an odds ratio."""


class Wording(NamedTuple):
    text: str
    title: str = ""
    """Of a warning."""
    in_full: bool = False
    """Whether the console, which otherwise shows the title alone, needs the text too."""


_WEAKNESS = (
    "Estimates lean toward the observational one, the usual intervals are unreliable, invalid "
    "instruments are hard to spot, and Bayesian sets rest on their priors. Read the sets that hold "
    "with weak instruments, where the diagnostics have them."
)

WORDING = {
    # Of the inputs. The reader that meets the fault describes it.
    "input": Wording("{text}", "Check the inputs", True),
    "unused_file": Wording("{file} holds no column that this analysis uses."),
    # What a method's SE and set rest on.
    "given_selection": Wording(
        "The SE and interval take the selected instruments as given: they are too narrow."
    ),
    "cluster_robust": Wording("The SE is cluster-robust ({clusters:,} clusters)."),
    "heteroskedasticity_robust": Wording("The SE is heteroskedasticity-robust (HC0)."),
    "conditional_ratio": Wording(
        "A log {ratio} ratio, conditional on the covariates and the first-stage residual. The SE "
        "allows for both stages."
    ),
    "no_se": Wording("sisVIVE has no standard error."),
    "posterior": Wording(
        "The SE is a posterior SD and the set is Bayesian. Both allow for the selection."
    ),
    "anderson_rubin_set": Wording(
        "The set and p are Anderson and Rubin's, which hold however weak the score is."
    ),
    "pooled": Wording("Each variant's effects were pooled over {count} cohorts before the fit."),
    "set_only": Wording("A set with no estimate."),
    "made_for_two_samples": Wording(
        "It was made for two samples and independent variants: it ignores that both slopes come "
        "from one sample, and any linkage between the variants."
    ),
    # What a method met in these data.
    "no_time_at_risk": Wording(
        "People whose entry equals their exit count in the first stage, and not in the Cox model."
    ),
    "separating_covariates": Wording(
        "The covariate {covariates} decides the outcome of some people, as a category with no "
        "case does. They count in the first stage, and are left out of the outcome model, where "
        "they add nothing. Check that the covariate does not follow from the outcome.",
        "Many people are left out of the outcome model",
    ),
    "separating_instruments": Wording(
        "The outcome never varies among the carriers of {variants}, so no effect on it is finite. "
        "Such a variant is adjusted for, and left out as an instrument."
    ),
    "linkage_ignored": Wording(
        "The variants are in linkage, so it counts the same evidence more than once. For IVW, that "
        "makes the SE about {factor:.1f} times too small."
    ),
    "no_slope": Wording("Left out, having no slope on the exposure: {variants}."),
    "rival_groups": Wording(
        "Rival groups of instruments give the set's pieces. Report them all: the estimate, a "
        "median, speaks for only one, and may change sides with the seed."
    ),
    "sampler_unsettled": Wording(
        "The sampler has not converged: independent runs weighed the effects somewhat "
        "differently. Compare another seed."
    ),
    "bounded_p": Wording(
        "Its p cannot be very small, as {valid} variants that agree cannot rule out a direct "
        "effect that all of them share. If they are exactly valid, two stages give {p_if_valid}."
    ),
    "tied_groups": Wording(
        "Of {groups} equally large groups, with estimates from {lowest} to {highest}, this "
        "one agrees best."
    ),
    "more_ties": Wording("More groups tie than the {groups} that were compared."),
    "search_cut_short": Wording(
        "The search for the largest group reached its bound; a larger one may exist."
    ),
    "one_instrument": Wording("It rests on one instrument, whose validity nothing tests."),
    "noisy_weights": Wording(
        "Its weights rest on under ten people for each instrument, which makes the SE too small."
    ),
    "widened_for_few_clusters": Wording(
        "Its weights rest on few clusters, and the SE and interval are widened to allow for that."
    ),
    "no_majority": Wording("No effect fits most of the instruments, so it may not cover."),
    "searching_only": Wording("Sampling found too few majorities; this is the searching interval."),
    "barely_agree": Wording(
        "It is short because the instruments barely agree, not because it is precise."
    ),
    "descent_unsettled": Wording("Some MCP fits had not converged in {sweeps:,} sweeps."),
    "tests_missing": Wording("Some tests are missing. {text}"),
    # What changes the reading of an answer.
    "synthetic": Wording("These are not real people, and this is no finding.", "Synthetic data"),
    "no_fit": Wording("{reason}", "No estimate", True),
    "no_estimate": Wording("{reason}", "No estimate from {methods}", True),
    "weak_instruments": Wording(
        "The instruments' joint F is {f}, below {limit}. " + _WEAKNESS, "Weak instruments"
    ),
    "weak_selection": Wording(
        "The joint F of {method}'s instruments is {f}, below {limit}. " + _WEAKNESS,
        "Weak instruments",
    ),
    "weak_conditionally": Wording(
        "The conditional F is {f}, below {limit}. " + _WEAKNESS, "Weak instruments"
    ),
    "weak_score": Wording(
        "The allele score's F is {f}, below {limit}, so these data say little of the effect. The "
        "score's set holds all the same, and may be unbounded. Other intervals are unreliable, and "
        "Bayesian sets rest on their priors.",
        "Weak instruments",
    ),
    "weak_two_samples": Wording(
        "The variants' mean F is {f}, below {limit}, which draws IVW, MR-Egger, the median and the "
        "mode toward no effect. The mixture allows for it, unless this GWAS chose the variants.",
        "Weak instruments",
    ),
    "cohorts_disagree": Wording(
        "The effect differs between the cohorts ({p}), most of all in {cohort}. The pooled set "
        "does not allow for that, so it may hold in none of them. Compare the cohorts' units, "
        "definitions and covariates, and report the estimate without that one too.",
        "The cohorts disagree",
        True,
    ),
    "variants_disagree": Wording(
        "The cohorts disagree on the effects of {count} of the variants, which are listed with the "
        "cohorts. Check their alleles, and that the exposure and outcome are coded alike.",
        "Variants differ between the cohorts",
        True,
    ),
    "cohorts_flawed": Wording(
        "The checks of the study or of its inputs warned in {cohorts}. Pooling does not mend such "
        "a flaw. Read each cohort's warnings, and compare the estimate without it.",
        "A cohort's own analysis had warnings",
        True,
    ),
    "one_locus": Wording(
        "The variants lie at one or two loci, where linked variants share any direct effect, so no "
        "method can test pleiotropy. The recommended estimate allows for their linkage and takes "
        "them as valid: the case for that must come from what is known of the gene.",
        "Pleiotropy cannot be tested",
    ),
    "few_variants": Wording(
        "There are too few variants for any to vouch for another. The recommended estimate takes "
        "them as valid: the case for that must come from what is known of them.",
        "Pleiotropy cannot be tested",
    ),
    "ready_made_score": Wording(
        "A ready-made score hides its variants, and a few invalid ones can bias it badly. With "
        "genotypes, give `index_variants` instead. Its weights must come from other people.",
        "Pleiotropy cannot be tested",
    ),
    "few_clusters": Wording(
        "Allowing for their sizes, there are under ten clusters for each instrument. F and TSHT's "
        "interval are corrected for that. But the tests of agreement can then barely find an "
        "invalid instrument, and the other intervals may be too short. If the clusters are "
        "centres or batches, make them a categorical covariate instead.",
        "Few clusters",
    ),
    "few_events": Wording(
        "The outcome model has {columns:,} columns, and under ten events (or controls) for each, "
        "which biases its log ratios away from zero.",
        "Few events",
    ),
    "team_iv_disagrees": Wording(
        "{method} gives {beta}, outside the 95% set {conf_set} of {reference}. TEAM-IV takes some "
        "instruments as exactly valid, however few; the mixture takes the largest team that "
        "agrees as nearly valid. Look at the picture of the teams, and report both.",
        "{method} and the recommended estimate disagree",
        True,
    ),
    "methods_disagree": Wording(
        "The 95% set of {reference} does not hold the estimate of {estimates}. What each method "
        "needs is listed under the estimates.",
        "The methods disagree",
    ),
    "set_in_pieces": Wording(
        "The recommended set is in {pieces} pieces, which hold {shares} of the probability. These "
        "data cannot settle which team of instruments is the valid one, so report the whole set.",
        "Rival explanations",
    ),
    "rival_teams": Wording(
        "The leading team gives {beta}, but teams that contradict it hold {share} of the weight; "
        "the strongest of them gives {rival}. These data cannot settle which instruments are "
        "valid.",
        "Rival teams",
    ),
    "averaged_set_in_pieces": Wording(
        "The averaged set is in pieces, each from different teams.", "Rival teams"
    ),
    "dominant_variants": Wording(
        "The {valid} nearly valid variants are so uneven in strength that they are worth "
        "{worth:.2g} equal ones. The weak ones cannot vouch for the strong, so the recommended "
        "set is lengthened for direct effects that these data would not show. Say what is known "
        "of the strongest variants, and analyse the rest without them.",
        "A few variants carry the estimate",
    ),
    "selection_misfit": Wording(
        "The overidentification test on those that {method} kept has {p}, so some of them may be "
        "invalid.",
        "The selected instruments still disagree",
    ),
    "ignores_selection": Wording(
        "Its {conf_set} takes the chosen instruments as known to be valid, and can cover far less "
        "than 95%.",
        "The {method} interval ignores selection",
    ),
    "q_ignores_selection": Wording(
        "{method} takes its chosen instruments as known to be valid, so false discoveries can be "
        "far more common than they say. Add `team_mixture` to `methods`.",
        "The q-values ignore selection",
        True,
    ),
    "risk_differences": Wording(
        "Effects are differences in risk. For odds ratios, set `outcome_type: binary`.",
        "A two-valued outcome",
        True,
    ),
    "small_counts": Wording(
        "These results hold counts of one to four people, which a secure server may not release. "
        "To mask them, set `min_cell: 5`.",
        "Small counts",
    ),
    "stress_test_short": Wording("{text}", "The stress test fell short", True),
    **{code: Wording(*words, in_full=True) for code, words in CHECK_WORDING.items()},
}


def listing(items: Iterable[str]) -> str:
    """a, b and c"""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def control_effect(
    control: str, exposure: str, outcome_type: str, beta: float, pieces: list[list[float]]
) -> str:
    """A negative control's estimate, on its own scale. `exposure` includes its unit."""
    ratio = {"binary": "an odds ratio", "survival": "a hazard ratio"}.get(outcome_type)

    def shown(value: float) -> str:
        value = math.exp(value) if ratio and value < 709 else math.inf if ratio else value
        digits = 4 if ratio and abs(value - 1) < 0.1 else 3
        return f"{value:.{digits}g}".replace("inf", "∞").replace("-", "−")

    ends = " ∪ ".join(f"[{shown(low)}, {shown(high)}]" for low, high in pieces)
    what = f"{ratio or 'an effect'} of {shown(beta)} (95% set {ends})"
    return f"For {control}, the allele score gives {what} per {exposure}"


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}".replace("-", "−").replace("nan", "an unknown share of an")


_PLAIN: Formats = {
    **dict.fromkeys(("size", "observed_size", "shift", "bias", "z", "slope"), _two_digits),
    **dict.fromkeys(
        ("explained", "of_exposure", "of_outcome"), lambda share: f"{_two_digits(100 * share)}%"
    ),
    "adjusted_shift": lambda ses: f", here by about {ses:.1f} standard errors" * (ses >= 0),
    "category": lambda name: f" (being {name})" if name else "",
    "control_effect": lambda each: control_effect(each[0], f"unit of {each[1]}", *each[2:]),
    **dict.fromkeys(("covariates", "variants", "cohorts"), listing),
    **dict.fromkeys(("lowest", "highest"), "{:.3g}".format),
    **dict.fromkeys(("p", "p_if_valid"), "p = {:.2g}".format),
}


def text_of(finding: Finding, formats: Formats = _PLAIN) -> str:
    return _filled(WORDING[finding.code].text, finding, formats)


def first_sentence_of(finding: Finding, formats: Formats = _PLAIN) -> str:
    template = WORDING[finding.code].text.partition(". ")[0].removesuffix(".")
    return _filled(f"{template}.", finding, formats)


def as_line(finding: Finding) -> str:
    """For a log or a plain list, where a warning has no title to set it apart."""
    return f"Warning: {text_of(finding)}" if finding.is_warning else text_of(finding)


def title_of(finding: Finding, formats: Formats = _PLAIN) -> str:
    return _filled(WORDING[finding.code].title, finding, formats)


def _filled(template: str, finding: Finding, formats: Formats) -> str:
    formats = {**_PLAIN, **formats}
    fields = finding.fields.items()
    return template.format(**{key: formats[key](v) if key in formats else v for key, v in fields})
