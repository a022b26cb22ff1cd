"""The look that all figures share, and how they are saved."""

import io
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from teamiv.report.figures import font
from teamiv.report.vocabulary import EXTENSION, SYNTHETIC

WIDTH = 6.5  # inches: the text width of a journal page
MOST_NAMES = 40
"""With more instruments than this, an axis shows ranks and not names."""

# Okabe and Ito's palette. Shape or line style always repeats what colour says.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY, PURPLE, GREY, BLACK = "#56B4E9", "#CC79A7", "#777777", "#000000"


class Look(NamedTuple):
    colour: str
    marker: str


_LOOKS = {
    "team_mixture": Look(VERMILION, "*"),
    "guided_mixture": Look(VERMILION, "*"),
    "allele_score": Look(BLACK, "h"),
    "team_iv": Look(BLUE, "o"),
    "team_iv_conditional": Look(SKY, "P"),
    "team_average": Look(GREEN, "D"),
    "sisvive": Look(ORANGE, "^"),
    "ciiv": Look(PURPLE, "v"),
    "ciiv_robust": Look(PURPLE, "<"),
    "oracle": Look(BLACK, "x"),
}
_RC: Any = {
    "text.parse_math": False,  # a $ in a label is a dollar sign
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "pdf.fonttype": 42,
}


def look(method: str) -> Look:
    return _LOOKS.get(method, Look(GREY, "s"))


def verdicts(valid: Any) -> list[tuple[Any, str, str, str]]:
    """The mask, label, colour and marker of each verdict that occurs in a column `valid`."""
    kinds = [
        (valid.eq(True), "Valid", BLUE, "o"),
        (valid.eq(False), "Invalid", VERMILION, "X"),
        (valid.isna(), "Not classified", GREY, "s"),
    ]
    return [kind for kind in kinds if kind[0].any()]


def canvas(height: float, rows: int = 1, columns: int = 1, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def wrap(text: str, width: int = 64) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.fill(text, width, max_lines=4)


def legend_below(figure: Figure, axes: Axes, columns: int = 3) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def name_ticks(axis: Any, names: Sequence[str], **text: Any) -> None:
    """Instruments stand at 1, 2, …; they are named as long as the names can be read."""
    if len(names) <= MOST_NAMES:
        short = [name if len(name) <= 24 else f"{name[:23]}…" for name in names]
        size = 9 if len(names) <= 20 else 7
        axis.set_ticks(range(1, len(names) + 1), short, fontsize=size, **text)
    else:
        axis.set_label_text("Rank in the ridge order")


def empty(reason: str) -> Figure:
    """Stands for a figure that has nothing to show, and says why."""
    figure, axes = canvas(1.7)
    axes.set_axis_off()
    axes.text(0.5, 0.5, wrap(reason), ha="center", va="center", transform=axes.transAxes)
    return figure


def render(draw: Callable[[], Figure], synthetic: bool) -> tuple[bytes, bytes]:
    """The figure as PNG and as PDF."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with mpl.rc_context(_RC | {"font.family": font.families()}):
        figure = draw()
        if figure.legends and any(EXTENSION in text.get_text() for text in figure.findobj(Text)):
            figure.legends[0].set_title(
                "† An extension by the teamiv project", FontProperties(size=8)
            )
        if synthetic:
            figure.suptitle(SYNTHETIC, x=0.995, ha="right", fontsize=9, color=VERMILION)
        figure.savefig(png, format="png", dpi=200)
        figure.set_layout_engine("none")  # the layout is settled; solving it again is slow
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
