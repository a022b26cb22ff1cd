"""The functions and classes that `teamiv` exports."""

# ruff: noqa: F401 (they are imported to be exported)

from teamiv.estimators.average.estimator import team_average
from teamiv.estimators.classical.allele_score import allele_score
from teamiv.estimators.classical.diagnostics import diagnostics
from teamiv.estimators.classical.multivariable import multivariable
from teamiv.estimators.classical.robust_sets import anderson_rubin, clr, pairs_union
from teamiv.estimators.classical.two_stage import liml, tsls, tsri
from teamiv.estimators.comparators.ciiv import ciiv
from teamiv.estimators.comparators.searching import searching_sampling
from teamiv.estimators.comparators.sisvive import sisvive
from teamiv.estimators.comparators.tsht import tsht
from teamiv.estimators.comparators.two_sample import egger, ivw, weighted_median, weighted_mode
from teamiv.estimators.comparators.wit import wit
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.mixture.estimator import team_mixture
from teamiv.estimators.result import Result, compare
from teamiv.estimators.summaries.functions import pool, summarize, two_sample
from teamiv.estimators.team.estimator import team_iv
