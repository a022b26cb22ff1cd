"""A light copy of matplotlib's own font, which makes a PDF twice as quick to write.

For each PDF, matplotlib unpacks the whole font to embed a few of its letters. The copy has the
usual characters alone, and the whole font stands behind it for any other.
"""

import os
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager

_WHOLE, _LIGHT = "DejaVu Sans", "teamiv Sans"
_CHARACTERS = (
    range(0x20, 0x180),  # Latin
    range(0x391, 0x3CA),  # Greek
    range(0x2010, 0x208A),  # punctuation, superscripts and subscripts
    map(ord, "−∞∪≤≥→"),
)
_USUAL = [code for codes in _CHARACTERS for code in codes]


@cache
def families() -> list[str]:
    """For `font.family`. Where the copy cannot be kept, the whole font serves alone."""
    path = Path(mpl.get_cachedir()) / f"teamiv-font-{mpl.__version__}.ttf"
    try:
        if not path.exists():
            _write_copy(path)
        font_manager.fontManager.addfont(path)
    except (OSError, RuntimeError):
        return [_WHOLE]
    return [_LIGHT, _WHOLE]


def _write_copy(path: Path) -> None:
    from fontTools import subset

    options = subset.Options(glyph_names=True, notdef_outline=True, legacy_kern=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    options.name_IDs = ["*"]  # they hold the font's licence
    font = subset.load_font(Path(mpl.get_data_path()) / "fonts/ttf/DejaVuSans.ttf", options)
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_USUAL)
    subsetter.subset(font)
    for record in font["name"].names:
        if record.nameID in (1, 4, 6, 16):
            record.string = _LIGHT.replace(" ", "") if record.nameID == 6 else _LIGHT
    scratch = path.with_suffix(f".{os.getpid()}")  # several jobs may get here at once
    font.save(scratch)
    scratch.replace(path)
