"""Genotype files: their people, their variants, and the dosages of a few of those."""
