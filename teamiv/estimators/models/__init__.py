"""The regressions of the exposures and the outcome on the instruments, and their variances."""
