"""The samples of an analysis with many outcomes, from one reading of the files."""
