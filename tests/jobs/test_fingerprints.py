import os
import subprocess
import sys
import time

import pytest

from teamiv.jobs import fingerprints


def test_a_large_file_is_sampled_yet_an_edit_between_the_blocks_shows(tmp_path):
    path = tmp_path / "huge.bed"
    with path.open("wb") as file:
        file.truncate(2**33)  # sparse
    first, status = fingerprints.of_file(path), path.stat()
    assert first == fingerprints.of_file(path)
    time.sleep(0.02)  # a tick of the file system's clock
    with path.open("r+b") as file:
        file.seek(10**6)
        file.write(b"x")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert fingerprints.of_file(path) != first


@pytest.mark.parametrize("job", ["cohort", "fit", "replicate", "draw"])
def test_a_jobs_source_holds_all_that_python_imports_for_it(job):
    ours = "(m.__file__ for name, m in sys.modules.items() if name.startswith('teamiv.'))"
    code = f"import sys, teamiv.jobs.{job}; print(*{ours}, sep=chr(10))"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    found = set(map(str, fingerprints.sources([f"teamiv.jobs.{job}"])))
    # The config takes only the estimators' names, and a job's settings hold its choice of them.
    needless = ["__init__", "/config/load.py"]  # which the config's package imports for the rules
    needless += ["/estimators/", "/wording.py"] if job == "cohort" else []
    missed = [path for path in loaded if path not in found]
    assert [path for path in missed if not any(part in path for part in needless)] == []
    assert any("/estimators/" in path for path in found) == (job != "cohort")
    assert any("/report/" in path for path in found) == (job == "draw")
