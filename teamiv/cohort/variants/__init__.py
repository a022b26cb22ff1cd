"""Which variants become instruments: matching, harmonizing and pruning."""
