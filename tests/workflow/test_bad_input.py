"""What the console says when the input is wrong."""

import gzip
import shutil

import pytest

from tests.workflow.support import TEAMIV, call, contents, quickly, snakemake, write_cohort


def replaced(name, old, new):
    def change(folder):
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new))

    return change


def rewritten(name, edit):
    return lambda folder: (folder / name).write_bytes(edit((folder / name).read_bytes()))


def first_lines(count):
    return lambda data: b"".join(data.splitlines(keepends=True)[:count])


POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:" + b"0" * 64 + b"\nsize 9\n"
FAULTS = {
    "missing file": (lambda f: (f / "people.csv").unlink(), "people.csv", "no such file"),
    "unknown column": (replaced("config.yaml", "- age", "- agee"), "agee", "did you mean"),
    "misspelled key": (
        replaced("config.yaml", "covariates", "covariats"),
        "covariats",
        "covariates",
    ),
    "no shared IDs": (replaced("people.csv", "person", "subject"), "people.csv", "id_map"),
    "no instruments": (replaced("variants.tsv", "\nrs", "\nother"), "variants.tsv", "not_found: 6"),
    "cut .bed": (rewritten("cohort.bed", lambda data: data[:-40]), "cohort.bed", "bytes"),
    "short .fam": (rewritten("cohort.fam", first_lines(500)), "cohort.fam", "500"),
    "cut gzip": (rewritten("people.csv", lambda b: gzip.compress(b)[:-99]), "people.csv", "gzip"),
    "empty file": (rewritten("variants.tsv", lambda data: b""), "variants.tsv", "empty"),
    "ragged row": (
        replaced("people.csv", "person00007,", "person00007,1,"),
        "people.csv",
        "line 9",
    ),
    "repeated ID": (replaced("people.csv", "person00007", "person00006"), "people.csv", "repeat"),
    "text in a number": (
        rewritten("people.csv", lambda b: b + b"x,<5,1,1,1\n"),
        "people.csv",
        "<5",
    ),
    "Git LFS pointer": (rewritten("cohort.bed", lambda data: POINTER), "cohort.bed", "LFS"),
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    write_cohort(folder, methods=["tsls"])
    quickly(folder)
    return folder


@pytest.mark.parametrize("fault", FAULTS)
def test_a_short_message_and_untouched_results(finished, tmp_path, fault):
    folder = shutil.copytree(finished, tmp_path / "copy")
    damage, *words = FAULTS[fault]
    damage(folder)
    printed = snakemake(folder, ok=False)
    message = "\n".join(
        dict.fromkeys(s for s in printed.splitlines() if s.startswith("teamiv error"))
    )
    assert all(word.lower() in message.lower() for word in words), printed
    assert len(message) < 700
    assert "teamiv error" in "".join(printed.splitlines()[-6:])
    now, before = (contents(own / "results", "*") for own in (folder, finished))
    changed = {path for path in now | before if now.get(path) != before.get(path)}
    assert {path.parent.name for path in changed} <= {"receipts"}
    assert "person0" not in printed + "".join(log.read_text() for log in folder.rglob("*.log"))


def test_check_lists_every_problem_and_writes_nothing(tmp_path):
    write_cohort(tmp_path)
    before = sorted(tmp_path.iterdir())
    assert "600" in call([*TEAMIV, "check", "config.yaml"], tmp_path)
    for fault in ("unknown column", "cut .bed"):
        FAULTS[fault][0](tmp_path)
    printed = call([*TEAMIV, "check", "config.yaml"], tmp_path, ok=False)
    assert "agee" in printed
    assert "cohort.bed" in printed
    assert sorted(tmp_path.iterdir()) == before


def test_check_forecasts_and_minds_no_reader_that_stops_early(tmp_path):
    write_cohort(tmp_path)
    assert "Forecast of processor time" in call([*TEAMIV, "check", "config.yaml"], tmp_path)
    closed = ["bash", "-c", 'set -o pipefail; "$@" | true', "-", *TEAMIV, "check", "config.yaml"]
    assert call(closed, tmp_path) == ""


def test_init_never_overwrites(tmp_path):
    call([*TEAMIV, "init", "new study"], tmp_path)
    assert "exposure:" in (tmp_path / "new study/config.yaml").read_text("utf-8")
    assert "config.yaml" in call([*TEAMIV, "init", "new study"], tmp_path, ok=False)


@pytest.mark.parametrize("text", [None, "analyses: [", "- a list"])
def test_a_config_that_cannot_be_read(tmp_path, text):
    if text:
        (tmp_path / "mine.yaml").write_text(text)
    assert "mine.yaml" in call([*TEAMIV, "run", "mine.yaml"], tmp_path, ok=False)
