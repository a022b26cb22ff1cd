"""What teamiv needs to know of the comparators. It imports no numerics."""

from functools import partial

from teamiv.estimators.method import Citation, Method, Size

_TWO_SAMPLES = (
    "was made for two samples and independent variants: it ignores that both slopes come from "
    "one sample, and any linkage between the variants."
)
_PLURALITY = "the valid instruments to be the largest group that agrees"
_JRSS = "Journal of the Royal Statistical Society B"


def bootstrap_draws(instruments: int) -> int:
    """10,000 up to 20 instruments, falling to 1,000 at 200."""
    return min(max(200_000 // instruments, 1_000), 10_000)


def _redrawn(size: Size) -> int:
    return size.instruments * bootstrap_draws(size.instruments)


def _sandwich_seconds(size: Size) -> float:
    """A pass over the rows, which methods that share their data make only once."""
    return size.people * size.instruments * (1e-8 + 8e-11 * size.instruments)


_of_two_samples = partial(Method, takes_summary=True, caveat=_TWO_SAMPLES, default=True)
SPECS = (
    _of_two_samples(
        name="ivw",
        label="IVW",
        function="teamiv.estimators.comparators.two_sample:fit_ivw",
        assumes="direct effects that average zero and are unrelated to the instruments' strength",
        interval="all_valid",
        least_instruments=2,
        citation=Citation(
            "Burgess et al. 2013",
            "Burgess S, Butterworth A, Thompson SG (2013). Mendelian randomization analysis with "
            "multiple genetic variants using summarized data. Genetic Epidemiology 37:658–665.",
        ),
        seconds=lambda size: 4e-4 + 6e-7 * size.instruments,
    ),
    _of_two_samples(
        name="egger",
        label="MR-Egger",
        function="teamiv.estimators.comparators.two_sample:fit_egger",
        assumes="instruments that differ in strength, and direct effects unrelated to it",
        interval="summary",
        citation=Citation(
            "Bowden et al. 2015",
            "Bowden J, Davey Smith G, Burgess S (2015). Mendelian randomization with invalid "
            "instruments: effect estimation and bias detection through Egger regression. "
            "International Journal of Epidemiology 44:512–525.",
        ),
        resists=True,
        seconds=lambda size: 3e-4 + 5e-7 * size.instruments,
    ),
    _of_two_samples(
        name="weighted_median",
        label="Weighted median",
        function="teamiv.estimators.comparators.two_sample:fit_weighted_median",
        assumes="valid instruments to carry over half of the weight",
        interval="summary",
        citation=Citation(
            "Bowden et al. 2016",
            "Bowden J, Davey Smith G, Haycock PC, Burgess S (2016). Consistent estimation in "
            "Mendelian randomization with some invalid instruments using a weighted median "
            "estimator. Genetic Epidemiology 40:304–314.",
        ),
        resists=True,
        seconds=lambda size: 7e-8 * _redrawn(size),
    ),
    _of_two_samples(
        name="weighted_mode",
        label="Weighted mode",
        function="teamiv.estimators.comparators.two_sample:fit_weighted_mode",
        assumes="the valid instruments to be the weightiest group that agrees",
        interval="summary",
        citation=Citation(
            "Hartwig et al. 2017",
            "Hartwig FP, Davey Smith G, Bowden J (2017). Robust inference in summary data "
            "Mendelian randomization via the zero modal pleiotropy assumption. International "
            "Journal of Epidemiology 46:1985–1998.",
        ),
        resists=True,
        seconds=lambda size: 1.2e-7 * _redrawn(size),
    ),
    Method(
        name="tsht",
        label="TSHT",
        function="teamiv.estimators.comparators.tsht:fit_tsht",
        assumes=f"{_PLURALITY}, among the strong ones",
        interval="given_selection",
        citation=Citation(
            "Guo et al. 2018",
            "Guo Z, Kang H, Cai TT, Small DS (2018). Confidence intervals for causal effects with "
            "invalid instruments by using two-stage hard thresholding with voting. "
            f"{_JRSS} 80:793–815.",
        ),
        classifies=True,
        resists=True,
        default=True,
        seconds=lambda size: _sandwich_seconds(size) + 1e-3 + 4e-7 * size.instruments**2,
    ),
    Method(
        name="searching_sampling",
        label="Searching and sampling",
        function="teamiv.estimators.comparators.searching:fit_searching_sampling",
        assumes=f"{_PLURALITY}, among the strong ones",
        interval="searched",
        citation=Citation(
            "Guo 2023",
            "Guo Z (2023). Causal inference with invalid instruments: post-selection problems and "
            f"a solution using searching and sampling. {_JRSS} 85:959–985.",
        ),
        resists=True,
        seconds=lambda size: (
            _sandwich_seconds(size) + size.instruments * (6e-4 + 8e-7 * size.instruments)
        ),
    ),
    Method(
        name="wit",
        label="WIT",
        function="teamiv.estimators.comparators.wit:fit_wit",
        assumes=_PLURALITY,
        interval="given_selection",
        citation=Citation(
            "Lin et al. 2024",
            "Lin Y, Windmeijer F, Song X, Fan Q (2024). On the instrumental variable estimation "
            f"with many weak and invalid instruments. {_JRSS} 86:1068–1088.",
        ),
        classifies=True,
        resists=True,
        seconds=lambda size: 2e-3 + 8e-7 * size.instruments**2 + 1.2e-9 * size.instruments**3,
    ),
)
