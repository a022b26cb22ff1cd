"""TEAM-IV as published: the estimator, and a module for each of its stages."""
