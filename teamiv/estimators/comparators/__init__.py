"""Published estimators to compare with TEAM-IV. docs/rivals.md gives their formulas."""
