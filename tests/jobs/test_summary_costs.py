"""The forecast of pooling follows the number of variants, whatever the files' sizes."""

import gzip
import json
from pathlib import Path

from teamiv.jobs.summary_costs import _variants_in

STORED = Path(__file__).parents[1] / "data/summary_1"


def test_the_variants_are_counted_from_the_head_of_a_summary(tmp_path):
    path = min(STORED.glob("*.json.gz"))
    text = gzip.decompress(path.read_bytes())
    (plain := tmp_path / "unpacked.json").write_bytes(text)
    assert _variants_in(str(path)) == _variants_in(str(plain)) == len(json.loads(text)["variants"])
    assert _variants_in(str(tmp_path / "yet_to_be_written.json.gz")) == 0
