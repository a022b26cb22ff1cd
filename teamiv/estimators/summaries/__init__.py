"""Estimates with no rows of people: from several cohorts' summaries, or from two GWAS."""
