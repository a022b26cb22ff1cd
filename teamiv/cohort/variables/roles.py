"""Which phenotype columns an analysis reads, and as what."""

from collections.abc import Iterable
from dataclasses import dataclass

from teamiv.config.people import PhenotypeSettings
from teamiv.config.terms import MAX_TERMS, Term, count_terms, expand, plain_term
from teamiv.errors import InputError
from teamiv.io.text import caseless

KEYS = {"covariate": "covariates", "filter": "where", "negative_control": "negative_controls"}
"""The config key of each role that is not its own key."""
_NOT_DESCRIBED = ("filter", "cluster", "balance", "negative_control")


@dataclass(frozen=True)
class Roles:
    terms: list[Term]
    """The covariates, with ranges spelled out."""
    columns: dict[str, str]
    """Each used column with its first role, in the order of the sample table."""

    @property
    def described(self) -> list[str]:
        """The columns of the sample table: all but those that only filter, cluster or check."""
        return [name for name, role in self.columns.items() if role not in _NOT_DESCRIBED]


def is_fid(name: str) -> bool:
    return name.removeprefix("#").upper() == "FID"


def roles(settings: PhenotypeSettings, available: Iterable[str]) -> Roles:
    """`available` are the files' columns: one that has a term's very name is taken as it is."""
    present = set(map(caseless, available))
    present.update(map(caseless, filter(settings.definitions.is_derived, settings.covariates)))
    terms: list[Term] = []
    for text in settings.covariates:
        if caseless(text) not in present and (count := count_terms(text)) > MAX_TERMS:
            raise InputError(
                f"the covariate {text!r} stands for {count:,} terms, over the limit of "
                f"{MAX_TERMS:,}; shorten the range"
            )
        terms += [plain_term(text)] if caseless(text) in present else expand(text)
    parts = [name for term in terms for name in term.columns]
    modelled = set(map(caseless, (*settings.exposures, settings.outcome, settings.time or "")))
    if clash := [name for name in parts if caseless(name) in modelled]:
        raise InputError(
            f"a term of `covariates` is computed from {clash[0]}, which is the "
            "exposure, outcome or time; delete that term"
        )
    named: dict[str, Iterable[str | None]] = {
        "exposure": settings.exposures,
        "outcome": [settings.outcome],
        "score": settings.score,
        "time": [settings.time],
        "entry": [settings.entry],
        "covariate": parts,
        "strata": [settings.strata],
        "describe": settings.describe,
        "filter": settings.where,
        "balance": settings.balance,
        "negative_control": [*settings.negative_controls, *settings.control_times],
        "cluster": [settings.cluster],
    }
    columns: dict[str, str] = {}
    for role, names in named.items():
        for name in filter(None, names):
            columns.setdefault(name, role)
    return Roles(list(dict.fromkeys(terms)), columns)
