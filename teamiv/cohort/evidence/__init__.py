"""What the checks of a study need, beyond the sample that the estimators see."""
