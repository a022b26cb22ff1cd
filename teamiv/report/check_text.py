"""The checks of a study, as the methods paragraph tells them."""

from teamiv.analysis.records import rows_in
from teamiv.estimators.method import Citation
from teamiv.report.view import View
from teamiv.wording import listing

_CITATIONS = {
    "balance": Citation(
        "Jackson and Swanson 2015",
        "Jackson JW, Swanson SA (2015). Toward a clearer portrayal of confounding bias in "
        "instrumental variable applications. Epidemiology 26:498–504.",
    ),
    "direction": Citation(
        "Hemani et al. 2017",
        "Hemani G, Tilling K, Davey Smith G (2017). Orienting the causal relationship between "
        "imprecisely measured traits using GWAS summary data. PLoS Genetics 13:e1007081.",
    ),
}
_SOUGHT = {
    "overlap": "overlap with the GWAS's sample",
    "ancestry": "ancestry that the covariates leave",
    "selection": "selection of the sample by the exposure",
    "balance": "imbalance in {subjects}",
    "negative_control": "effects on negative controls ({subjects})",
    "replication": "disagreement with the GWAS's effects",
    "direction": "reverse causation",
}


def checks_made(view: View) -> list[str]:
    """What was tested, and what was found."""

    def named(subjects: dict[str, list[str]], cite: bool) -> str:
        return listing(
            _SOUGHT[check].format(subjects=listing(map(view.label, dict.fromkeys(names))))
            + (f" ({_CITATIONS[check].short})" if cite and check in _CITATIONS else "")
            for check, names in subjects.items()
        )

    made, warned = _subjects(view, ("ok", "warning")), _subjects(view, ("warning",))
    if view.analysis.gwas_overlap is not None:
        made.pop("overlap", None)
    if not made:
        return []
    found = f"There were signs of {named(warned, False)}." if warned else "None gave a warning."
    return [f"At a shared error rate of 5%, we tested for {named(made, True)}.", found]


def check_citations(view: View) -> list[Citation]:
    return [
        _CITATIONS[check] for check in _subjects(view, ("ok", "warning")) if check in _CITATIONS
    ]


def _subjects(view: View, verdicts: tuple[str, ...]) -> dict[str, list[str]]:
    subjects: dict[str, list[str]] = {}
    for row in rows_in(view.fits.checks):
        if row["verdict"] in verdicts:
            subjects.setdefault(row["check"], []).append(row["subject"])
    return subjects
