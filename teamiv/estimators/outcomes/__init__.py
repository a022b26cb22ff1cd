"""The regressions of an outcome on the instruments, a module for each type of outcome."""
