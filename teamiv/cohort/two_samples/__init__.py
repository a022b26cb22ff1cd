"""From two GWAS to variants with both effects, of one allele, and with known linkage."""
