"""What the rules ask and run. Only this part knows Snakemake and where results are kept."""
