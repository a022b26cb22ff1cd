"""The STROBE-MR items in our own words, each with the part of the report that serves it."""

from typing import NamedTuple


class Item(NamedTuple):
    number: str
    asks: str
    section: str = ""
    """The part of an analysis that gives it; none if it is all the author's to write."""
    rest: str = ""
    """What the author must add to that part."""


SECTIONS = {
    "answer": "Answer",
    "estimates": "Estimates",
    "checks": "Checks of the study",
    "cohorts": "Cohorts",
    "teams": "Teams and pleiotropy",
    "decision": "How TEAM-IV decided",
    "variants": "Variants",
    "diagnostics": "Diagnostics",
    "sample": "Sample",
    "validation": "Validation studies",
    "methods": "Methods",
}

ITEMS = [
    Item("1", "Name the design in the title or abstract"),
    Item("2", "Why this question, and why Mendelian randomization can answer it"),
    Item("3", "The aims and the causal hypothesis"),
    Item("4a", "Where and when the data were collected"),
    Item("4b", "Who was eligible, and the sample size", "sample", "recruitment"),
    Item("4c", "How variants were measured, checked and chosen", "methods", "genotyping, the GWAS"),
    Item("4d", "How the exposure, outcome and covariates were measured"),
    Item("4e", "Ethical approval and consent"),
    Item("5", "The instrument assumptions, and any others", "estimates", "why they are plausible"),
    Item("6a", "Scales and units of the variables", "estimates"),
    Item("6b", "How variants entered the model", "methods"),
    Item("6c", "The estimators and covariates", "methods"),
    Item("6d", "How missing data were handled", "methods"),
    Item("6e", "Allowance for multiple tests; teamiv makes it only across a list of outcomes"),
    Item("7", "How the assumptions were examined", "checks"),
    Item("8", "The sensitivity analyses that were planned", "methods"),
    Item("9a", "Software, versions and settings", "methods"),
    Item("9b", "Whether the protocol was registered"),
    Item("10a", "Numbers of people at each stage, with reasons, and of events", "sample"),
    Item("10b", "Summaries of the exposure, outcome and other variables", "sample"),
    Item("10c", "Heterogeneity across studies, if a meta-analysis supplied data", "cohorts"),
    Item(
        "10d",
        "How like the GWAS's sample the cohort is, and any overlap",
        "checks",
        "the GWAS's list of cohorts",
    ),
    Item("11a", "Each variant's association with exposure and outcome", "variants"),
    Item(
        "11b",
        "The causal estimate and its uncertainty, as a difference, odds or hazard ratio",
        "answer",
    ),
    Item("11c", "Absolute risks beside odds or hazard ratios, where they make sense"),
    Item("11d", "Plots of the results", "estimates"),
    Item("12a", "What the checks of the assumptions found", "checks", "outside evidence"),
    Item("12b", "Further statistics, such as heterogeneity", "diagnostics"),
    Item("13a", "How robust the result is to invalid instruments", "estimates"),
    Item("13b", "Other sensitivity analyses", "validation", "negative controls, from the checks"),
    Item("13c", "Evidence on the direction of the effect", "checks", "the reverse analysis"),
    Item("13d", "Comparison with estimates that use no instruments", "estimates"),
    Item("13e", "Further views, such as leaving one variant out", "variants"),
    Item("14", "The main findings", "answer", "how they meet the aims"),
    Item("15", "Limits, and the likely direction and size of bias", "answer", "limits of the data"),
    Item("16a", "What the result means, given its limits and other studies"),
    Item("16b", "Mechanisms, and whether a variant's effect is like an intervention's"),
    Item("16c", "What follows for clinical practice or policy"),
    Item("17", "To whom, when and at what exposure levels the result applies"),
    Item("18", "Funding, and the funders' role"),
    Item("19", "Access to data and code", "methods", "how to obtain the data"),
    Item("20", "Conflicts of interest"),
]
