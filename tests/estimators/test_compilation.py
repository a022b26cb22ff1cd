"""The first compilation, when many processes start together or nothing can be written."""

import os
import shutil
import subprocess
import sys

SOLVE = """
import numpy as np
from teamiv.estimators.numerics.linalg import solve_subsets
print(solve_subsets(np.array([[4.0]]), np.array([[2.0]]), np.array([[True]])).item())
"""


def start(code=SOLVE, cwd=None, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.Popen(
        command, env=os.environ | environment, cwd=cwd, stdout=subprocess.PIPE, text=True
    )


def test_processes_that_start_together_compile_once(tmp_path):
    jobs = [start(NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DEBUG_CACHE="1") for _ in range(4)]
    outputs = [job.communicate()[0] for job in jobs]
    assert [output.split()[-1] for output in outputs] == ["0.5"] * 4
    assert sum("data saved" in output for output in outputs) == 1
    assert sum("data loaded" in output for output in outputs) == 3


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    code = "import logging, sys; logging.basicConfig(level='INFO', stream=sys.stdout)" + SOLVE
    first, second = (start(code, NUMBA_CACHE_DIR=str(tmp_path)).communicate()[0] for _ in "ab")
    assert ("is compiling" in first, "is compiling" in second) == (True, False)


def test_with_nowhere_to_keep_a_cache(tmp_path, request):
    """Permissions do not bind root, so a file stands where each cache folder would go."""
    source = request.config.rootpath / "teamiv"
    shutil.copytree(source, tmp_path / "teamiv", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "teamiv/estimators/numerics/__pycache__"
    blocked.touch()
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    job = start(SOLVE + "import teamiv; print(teamiv.__file__)", tmp_path, **places)
    assert job.communicate()[0].split() == ["0.5", str(tmp_path / "teamiv/__init__.py")]
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_changed_helper_is_compiled_again(tmp_path):
    imports = "from teamiv.estimators.numerics.jit import helper, kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{imports}from inner import step\n@kernel('i8')\ndef run(x): return step(x)"
    )
    for added in (1, 20):
        (tmp_path / "inner.py").write_text(f"{imports}@helper\ndef step(x): return x + {added}")
        job = start(
            f"import sys; sys.path += [{str(tmp_path)!r}]; import outer; print(outer.run(1))"
        )
        assert int(job.communicate()[0]) == 1 + added


WITHOUT_LOCKS = """
import errno, fcntl
def refuse(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = refuse
"""


def test_a_killed_job_holds_nobody_up_on_a_disk_without_locks(tmp_path):
    """The first job dies as it starts to compile, and the second would die if it had to wait."""
    (tmp_path / "small.py").write_text(
        "from teamiv.estimators.numerics.jit import kernel\n@kernel('i8')\ndef run(x): return x + 1"
    )
    setup = f"{WITHOUT_LOCKS}import os, sys, time; sys.path += [{str(tmp_path)!r}]; import small\n"
    die = "import teamiv.estimators.numerics.jit as jit; jit._drop_stale = lambda *_: os._exit(9)"
    killed = start(f"{setup}{die}; small.run(1)")
    killed.communicate()
    assert killed.returncode == 9
    for lock in tmp_path.rglob("*.lock"):  # as if the job had run on another node
        lock.write_text("1\nanother-node\n")
    later = start(f"{setup}time.sleep = lambda _: os._exit(8); print(small.run(1))")
    assert later.communicate()[0].strip() == "2"
    assert list(tmp_path.rglob("*.nbi"))
