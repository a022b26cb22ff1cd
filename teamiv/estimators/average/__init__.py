"""Averaged TEAM-IV: the estimator, the evidence for a team, the search, and the mixture."""
