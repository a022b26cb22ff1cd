"""The checks of a study's design. Each is one file with a `CHECK`, which `registry.py` lists."""
