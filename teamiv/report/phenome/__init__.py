"""The tables, figure and words of an analysis with many outcomes."""
