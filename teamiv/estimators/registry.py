"""The estimators, in the order of the tables. A new one needs its module and one spec here."""

from collections.abc import Iterable
from dataclasses import replace

from teamiv.estimators.comparators.specs import SPECS as COMPARATORS
from teamiv.estimators.method import Citation, Method, Size

METHODS: dict[str, Method] = {}
MIXTURES = ("team_mixture", "guided_mixture")


def register(method: Method) -> Method:
    if METHODS.setdefault(method.name, method) is not method:
        raise ValueError(f"there is already a method called {method.name}")
    return method


def default_methods() -> list[str]:
    return [name for name, method in METHODS.items() if method.default]


def for_outcome(names: Iterable[str], outcome_type: str | None) -> list[str]:
    """On a binary or survival outcome `observational` and `tsri` stand for `ols` and `tsls`."""
    pairs = [("ols", "observational"), ("tsls", "tsri")]
    linear = outcome_type in (None, "continuous")
    renamed = {b: a for a, b in pairs} if linear else dict(pairs)
    return list(dict.fromkeys(renamed.get(name, name) for name in names))


def family(name: str) -> str:
    """`tsri` and `observational` are one method with those that they stand for."""
    return for_outcome([name], None)[0]


def _windows_seconds(size: Size) -> float:
    """The MCP paths grow as L⁴, and the pass over the rows as n L³."""
    n, L = size.people, size.instruments
    return 0.005 + (size.folds + 1) / 6 * (5e-5 * L**2 + 1.3e-8 * L**4) + 6e-12 * n * L**3


_ALL_VALID = "every instrument to be valid"

_OLS = Method(
    name="ols",
    label="OLS",
    function="teamiv.estimators.classical.two_stage:fit_observational",
    multivariable=True,
    assumes="no confounding, as it uses no instruments",
    interval="no_instruments",
    needs_strength=False,
    default=True,
)
_TSLS = Method(
    name="tsls",
    label="2SLS",
    function="teamiv.estimators.classical.two_stage:fit_two_stage",
    pooled_function="teamiv.estimators.classical.from_summary:fit_two_stage",
    multivariable=True,
    assumes=_ALL_VALID,
    interval="all_valid",
    classifies=True,
    is_tsls=True,
    default=True,
)
_LIML = replace(
    _TSLS,
    name="liml",
    label="LIML",
    function="teamiv.estimators.classical.two_stage:fit_liml",
    pooled_function="",
    multivariable=False,
    is_tsls=False,
)
_TEAM_IV = Method(
    name="team_iv",
    label="TEAM-IV",
    function="teamiv.estimators.team.estimator:fit_team_iv",
    assumes="two exactly valid instruments, and invalid ones that resemble each other",
    interval="given_selection",
    citation=Citation(
        "Alberding and Breheny",
        "Alberding SY, Breheny P. A novel approach to instrumental variable estimation: TEAM-IV.",
    ),
    classifies=True,
    resists=True,
    is_tsls=True,
    default=True,
    most_instruments=500,
    seconds=_windows_seconds,
)
_CONDITIONAL = replace(
    _TEAM_IV,
    name="team_iv_conditional",
    label="Conditional TEAM-IV",
    arguments={"windows": "conditional", "votes": None},
    extension=True,
    default=False,
    seconds=lambda size: 2.5 * _windows_seconds(size),
)
_AVERAGE = Method(
    name="team_average",
    label="Averaged TEAM-IV",
    function="teamiv.estimators.average.estimator:fit_team_average",
    assumes="some exactly valid instruments",
    interval="averaged",
    extension=True,
    classifies=True,
    resists=True,
    default=True,
    most_instruments=500,
    seconds=lambda size: 0.005 + 3.5e-7 * size.instruments**3,
)
_SISVIVE = Method(
    name="sisvive",
    label="sisVIVE",
    function="teamiv.estimators.comparators.sisvive:fit_sisvive",
    assumes="most instruments to be valid",
    interval="none",
    citation=Citation(
        "Kang et al. 2016",
        "Kang H, Zhang A, Cai TT, Small DS (2016). Instrumental variables estimation with "
        "some invalid instruments and its application to Mendelian randomization. Journal of "
        "the American Statistical Association 111:132–144.",
    ),
    classifies=True,
    resists=True,
    default=True,
)
_CIIV = Method(
    name="ciiv",
    label="CIIV",
    function="teamiv.estimators.comparators.ciiv:fit_ciiv",
    assumes="the valid instruments to be the largest group that agrees",
    interval="given_selection",
    citation=Citation(
        "Windmeijer et al. 2021",
        "Windmeijer F, Liang X, Hartwig FP, Bowden J (2021). The confidence interval method "
        "for selecting valid instrumental variables. Journal of the Royal Statistical Society "
        "B 83:752–776.",
    ),
    classifies=True,
    resists=True,
    is_tsls=True,
    default=True,
)
_CIIV_ROBUST = replace(
    _CIIV,
    name="ciiv_robust",
    label="CIIV, robust",
    arguments={"robust": True},
    seconds=lambda size: size.people * size.instruments * (1e-8 + 3e-11 * size.instruments),
)
_MIXTURE = Method(
    name="team_mixture",
    label="TEAM mixture",
    function="teamiv.estimators.mixture.estimator:fit_team_mixture",
    takes_summary=True,
    multivariable=True,
    assumes="the nearly valid instruments to outnumber those on any one shared pathway",
    interval="averaged",
    extension=True,
    classifies=True,
    resists=True,
    needs_strength=False,
    default=True,
    seconds=lambda size: 0.03 + 5e-4 * size.instruments,
)
_GUIDED = replace(
    _MIXTURE,
    name="guided_mixture",
    label="Guided TEAM mixture",
    assumes=f"{_MIXTURE.assumes}, and a GWAS of other people",
    takes_weights=True,
)
_SCORE = Method(
    name="allele_score",
    label="Allele score",
    function="teamiv.estimators.classical.allele_score:fit_allele_score",
    pooled_function="teamiv.estimators.classical.from_summary:fit_allele_score",
    multivariable=True,
    assumes=f"{_ALL_VALID}, and a GWAS of other people",
    interval="weak_robust",
    citation=Citation(
        "Burgess and Thompson 2013",
        "Burgess S, Thompson SG (2013). Use of allele scores as instrumental variables for "
        "Mendelian randomization. International Journal of Epidemiology 42:1134–1144.",
    ),
    takes_weights=True,
    needs_strength=False,
    default=True,
)
_OBSERVATIONAL = replace(_OLS, name="observational", label="Observational", default=False)
_TSRI = replace(
    _TSLS,
    name="tsri",
    label="2SRI",
    citation=Citation(
        "Terza et al. 2008",
        "Terza JV, Basu A, Rathouz PJ (2008). Two-stage residual inclusion estimation: "
        "addressing endogeneity in health econometric modeling. Journal of Health Economics "
        "27:531–543.",
    ),
    default=False,
)
_PAIRS_UNION = Method(
    name="pairs_union",
    label="Pairs union",
    function="teamiv.estimators.classical.robust_sets:fit_pairs_union",
    assumes="any two instruments to be valid",
    interval="exact",
    extension=True,
    needs_strength=False,
    least_instruments=2,
)
_ORACLE = Method(
    name="oracle",
    label="Oracle 2SLS",
    function="teamiv.estimators.classical.two_stage:fit_oracle",
    multivariable=True,
    assumes="to be told which instruments are valid",
    interval="exact",
    classifies=True,
    is_tsls=True,
)

for _method in (
    *(
        _OLS,
        _TSLS,
        _LIML,
        _TEAM_IV,
        _CONDITIONAL,
        _AVERAGE,
        _SISVIVE,
        _CIIV,
        _CIIV_ROBUST,
        _MIXTURE,
    ),
    *(*COMPARATORS, _SCORE, _GUIDED, _OBSERVATIONAL, _TSRI, _PAIRS_UNION, _ORACLE),
):
    register(_method)
