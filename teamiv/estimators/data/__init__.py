"""From a caller's arrays to the data that every estimator takes, and to their summary."""

from teamiv.estimators.data.iv_data import ONE, D, IVData, Y
from teamiv.estimators.data.preparation import fit_arrays, prepare, prepare_arguments
from teamiv.estimators.data.summary import Summary

__all__ = ["ONE", "D", "IVData", "Summary", "Y", "fit_arrays", "prepare", "prepare_arguments"]
