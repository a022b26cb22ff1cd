"""Two-stage least squares and its kin, the tests beside them, and sets for weak instruments."""
