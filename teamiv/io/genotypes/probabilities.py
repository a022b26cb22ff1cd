"""The order in which BGEN and VCF give the probabilities of genotypes."""

from functools import cache
from itertools import combinations_with_replacement


@cache
def copies_by_genotype(allele: int, alleles: int, ploidy: int) -> tuple[int, ...]:
    """Genotypes stand in colexicographic order: AA, AB, BB, AC, BC, CC."""
    genotypes = sorted(combinations_with_replacement(range(alleles), ploidy), key=lambda g: g[::-1])
    return tuple(genotype.count(allele) for genotype in genotypes)
