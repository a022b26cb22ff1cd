"""The TEAM mixture: the estimator, the data that it sees, its model and its sampler."""
