"""The analysis of the observed data, and the records that jobs store."""
