"""The words for what the checks of a study find: by code, a text and, for a warning, a title."""

_OVERLAP = (
    "Its weights then draw an estimate toward the observational one, so none that uses them is "
    "recommended where there is another, and the choice of variants biases the others the same "
    "way. Use a GWAS that leaves this cohort out"
)
_COLLIDER = (
    "Among those who are analysed the instruments then follow the exposure's confounders: if "
    "leaving also correlates {supposed} with the outcome's other causes, the estimate is off by "
    "about {bias} SD per SD, even where there is no effect. "
)
_SIZES = (
    "For each SD of the exposure that the score predicts, {subject}{category} moves by {size} SD "
    "({p}), against {observed_size} SD for each SD that is measured."
)
_CONTROL = "{control_effect} ({p})."
_AGREEMENT = (
    "The sign agrees with the GWAS's for {agreeing} of {count} variants, and the score has z = {z}"
)
_SHARES = "{of_exposure} of the exposure and {of_outcome} of the outcome"
_ALLELE = "`variant_columns: {{effect_allele: NAME}}`"

CHECK_WORDING: dict[str, tuple[str, str]] = {
    "check_needs_fit": ("It needs a sample on which the estimators can be fitted.", ""),
    "check_degenerate": ("It needs more people, or more variation left in the traits.", ""),
    "too_few_values": ("Too few people have a value, or differ in it.", ""),
    # overlap
    "gwas_overlap": (
        f"The config says that the GWAS held these people. {_OVERLAP}.",
        "The GWAS held these people",
    ),
    "overlap_seen": (
        "The variants' effects here agree with the GWAS's more closely than those of other people "
        f"could. {_OVERLAP}, or if it does, set `gwas_overlap: false`.",
        "The GWAS seems to have held these people",
    ),
    "cohort_overlap": (
        f"It held the people of {{cohorts}}, by that cohort's own analysis. {_OVERLAP}.",
        "The GWAS held some of these people",
    ),
    "overlap_unseen": (
        "The effects differ from the GWAS's as those of other people would. A cohort that is under "
        "about half of a GWAS cannot be seen in it, so read the GWAS's list of cohorts.",
        "",
    ),
    "overlap_denied": ("`gwas_overlap` says that the GWAS did not hold these people.", ""),
    "overlap_denied_but_seen": (
        "`gwas_overlap: false` was followed, but the effects here agree with the GWAS's more "
        "closely than those of other people could. Make sure of it.",
        "",
    ),
    "overlap_needs_statistics": (
        "It needs the GWAS's effects or p-values for at least {least} variants. Read the GWAS's "
        "list of cohorts, and set `gwas_overlap`.",
        "",
    ),
    # ancestry
    "ancestry_left": (
        "The genotypes show ancestry or kinship that the covariates leave, and it explains "
        "{explained} of {subject} ({p}). Variants then go with {subject} without affecting it, "
        "which can shift the estimate by some {shift} standard errors either way. Add principal "
        "components, as in `covariates: [PC1..PC10]`, or more of them, or analyse one ancestry.",
        "Ancestry is not adjusted for",
    ),
    "no_structure": ("Given the covariates, {count} variants show no shared ancestry.", ""),
    "structure_harmless": (
        "The covariates leave some ancestry or kinship, but {subject} follows it little, or not "
        "clearly.",
        "",
    ),
    "ancestry_within_family": ("Comparisons within families are free of ancestry.", ""),
    "ancestry_needs_variants": (
        "It needs at least {least} variants, at unlinked places on the autosomes. Name genotype "
        "files that hold more than the instruments.",
        "",
    ),
    # selection
    "selected_by_filter": (
        "The score predicts who is left out at the step “{step}” ({p}). " + _COLLIDER + "Delete "
        "{column} from `where`; for a treatment, correct the treated people's values instead.",
        "The filter on {subject} depends on the exposure",
    ),
    "selected_by_missing": (
        "The score predicts who is left out at the step “{step}” ({p}). " + _COLLIDER + "Use a "
        "measure that nearly everyone has, or report this as a limit of the study.",
        "Who has data depends on the exposure",
    ),
    "selected_by_strata": (
        "The score predicts who is in the stratum {step} of {subject} ({p}). " + _COLLIDER + "The "
        "whole sample's estimate is not affected; for `strata`, use what the exposure cannot "
        "change.",
        "The strata depend on the exposure",
    ),
    "exposure_cut_off": (
        "`where` leaves people out by their {subject}, which is the exposure. Among the rest the "
        "instruments follow its confounders, which biases the estimate away from the observational "
        "one. Delete {column} from `where`, and list impossible values under `missing_values`.",
        "The sample is chosen by the exposure",
    ),
    "outcome_cut_off": (
        "`where` leaves people out by their {subject}, which is the outcome. That draws the "
        "estimate toward no effect. Delete {column} from `where`, and list impossible values "
        "under `missing_values`.",
        "The sample is chosen by the outcome",
    ),
    "time_cut_off": (
        "`where` leaves people out by their {subject}, which depends on whether they had the "
        "event. That can draw the hazard ratio all the way to 1. Delete {column} from `where`; to "
        "shorten the follow-up, censor everyone at that time instead.",
        "The sample is chosen by the time to the event",
    ),
    "few_cut_off": ("It leaves out too few people to bias the estimate by much.", ""),
    "nobody_selected": ("No filter or missing value leaves out enough people to matter.", ""),
    "selection_unseen": ("The score does not predict who is left out.", ""),
    "selection_slight": ("The score predicts who is left out, but too little to matter.", ""),
    "selection_adjusted": ("The covariates determine who is left out, which does no harm.", ""),
    "selection_needs_scores": ("It needs the scores of those who are left out.", ""),
    # balance
    "imbalance": (
        _SIZES
        + " If it also affects the outcome and is not on the path from the exposure, the estimate "
        "is biased{adjusted_shift}. Look for the variants behind it and list them under "
        "`exclude_variants`, or make it a second exposure.",
        "The score follows {subject}",
    ),
    "imbalance_slight": (_SIZES + " That is small, or the work of a few variants.", ""),
    "balanced": (_SIZES, ""),
    "balance_adjusted": ("The covariates adjust for it.", ""),
    "balance_needs_variables": ("It needs possible confounders, listed under `balance`.", ""),
    # negative_control
    "control_moved": (
        _CONTROL + " The exposure cannot cause that, so ancestry, selection or pleiotropy does, "
        "and may bias the main estimate as well. Add principal components, look at who was left "
        "out, and list the variants behind it under `exclude_variants`.",
        "The instruments move the negative control {subject}",
    ),
    "control_moved_slightly": (_CONTROL + " That is small, or the work of a few variants.", ""),
    "control_still": (_CONTROL, ""),
    "control_adjusted": ("It needs an outcome that the covariates do not determine.", ""),
    "control_unusable": ("It cannot serve as an outcome: {reason}.", ""),
    "controls_needed": (
        "It needs outcomes that the exposure cannot cause, listed under `negative_controls`.",
        "",
    ),
    # replication
    "effects_reversed": (
        f"{_AGREEMENT}. The file's effects may be of the other allele, or of a trait that "
        "runs the other way; then so may your exposure's coding, and with it the estimate's sign. "
        f"Check both, and name the right column with {_ALLELE}.",
        "The variants act against the GWAS",
    ),
    "variants_reversed": (
        "The effect on the exposure here is clearly opposite to the GWAS's for {variants}. The "
        "alleles or strand may be swapped, which weakens and can bias the allele score. Correct "
        "the index file, or use `exclude_variants`.",
        "Some variants act against the GWAS",
    ),
    "effects_scattered": (
        f"The variants move the exposure, but mostly not as the GWAS says. {_AGREEMENT}. Some "
        "alleles may be swapped, or the GWAS may be of a related trait, whose variants can reach "
        f"the outcome by other paths. Check `index_variants`, and {_ALLELE}.",
        "The effects do not follow the GWAS's",
    ),
    "effects_absent": (
        f"The variants move the exposure far less than the GWAS says, if at all. {_AGREEMENT}. "
        "The GWAS may be of another trait, or the IDs may join the wrong people, and then no "
        "estimate is of this exposure. Check `index_variants`, `exposure` and the IDs.",
        "The GWAS's effects are not found here",
    ),
    "effects_agree": (f"{_AGREEMENT}. The slope on the GWAS's effects is {{slope}}.", ""),
    "effects_agree_but_some": (
        f"{_AGREEMENT}. The slope on the GWAS's effects is {{slope}}; far from it: {{variants}}.",
        "",
    ),
    "replication_needs_effects": (
        "It needs the GWAS's effects and effect alleles, for more variants than exposures.",
        "",
    ),
    "replication_needs_people": (
        "It needs more people: effects of the GWAS's size could not be told from none.",
        "",
    ),
    # direction
    "outcome_first": (
        f"The score explains {_SHARES} ({{p}}). The variants may act on the outcome first, and "
        "then the estimate shows the outcome's effect on the exposure, upside down; a poorly "
        "measured exposure looks the same. Check `index_variants`, and run the reverse analysis "
        "with the outcome's own variants.",
        "The variants may act on the outcome first",
    ),
    "direction_unclear": (
        f"The score explains {_SHARES}, but chance or invalid variants could account for that.",
        "",
    ),
    "exposure_first": (f"The score explains {_SHARES}.", ""),
}
