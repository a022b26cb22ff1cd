"""Published estimators to set beside TEAM-IV. docs/rivals.md gives their formulas."""
