"""Variables that no file holds: those of `formula` and of `diagnoses`."""
