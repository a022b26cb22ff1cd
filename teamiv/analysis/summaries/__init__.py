"""Analyses that need no people: what a cohort shares, pooling, and two GWAS."""
