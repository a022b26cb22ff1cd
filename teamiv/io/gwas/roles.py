"""What a column of a variant list can stand for."""

from typing import Literal

VariantRole = Literal[
    "variant",
    "chromosome",
    "position",
    "effect_allele",
    "other_allele",
    "eaf",
    "beta",
    "odds_ratio",
    "se",
    "z",
    "n",
    "p",
    "log10p",
    "trait",
]
