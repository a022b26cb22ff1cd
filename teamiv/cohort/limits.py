"""The sizes beyond which a sample is refused."""

MAX_INSTRUMENTS = 2_000
MAX_COVARIATE_COLUMNS = 1_000
MAX_CANDIDATE_CALLS = 1_250_000_000
"""People times matched variants, where there are more variants than can be instruments."""
