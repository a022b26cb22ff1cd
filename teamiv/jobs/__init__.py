"""What the Snakemake rules call: the plan of a run, and one function for each kind of job."""
