"""Lists of variants from a GWAS."""
