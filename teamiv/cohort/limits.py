"""The sizes beyond which a sample is refused, or is held in another way."""

MAX_INSTRUMENTS = 2_000
MAX_COVARIATE_COLUMNS = 1_000
MAX_CANDIDATE_CALLS = 1_250_000_000
"""People times matched variants, where there are more variants than can be instruments."""
MOST_HELD_RESIDUALS = 2**23
"""With more calls than this, a fit works out their 8-byte residuals as it needs them."""
