"""`python -m benchmarks [PART [its flags]]` runs one part, or with no argument all of them."""

import os
import platform
import re
import sys
from importlib import import_module
from pathlib import Path

PARTS = tuple(
    path.stem
    for path in sorted(Path(__file__).parent.glob("*.py"))
    if re.search(r"^def main\(", path.read_text("utf-8"), re.MULTILINE)
)
"""Every module here that defines `main`. They are read, not imported, as numpy must load later."""

if __name__ == "__main__":
    # Before numpy loads: every figure is for one thread unless it says otherwise.
    for pool in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    if sys.argv[1:] and sys.argv[1] not in PARTS:
        sys.exit(f"Choose a part from: {', '.join(PARTS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    parts, flags = sys.argv[1:2] or PARTS, sys.argv[2:]
    for part in parts:
        sys.argv = [f"python -m benchmarks {part}", *flags]
        import_module(f"benchmarks.{part}").main()
