"""A file's bytes to arrays and frames. Nothing here knows of Mendelian randomization."""
