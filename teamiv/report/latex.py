"""Tables as LaTeX that needs only the booktabs package."""

import re
import unicodedata

from jinja2 import Environment, PackageLoader, StrictUndefined

from teamiv.report.markup import plain
from teamiv.report.tables.table import Row, Table

ROWS_PER_PAGE = 36

_SPECIAL = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "'": "{'}",
    "\0": "{}",
    "–": "--",
    "—": "---",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "µ": r"$\mu$",
    "ς": r"$\varsigma$",
    "ϐ": r"$\beta$",
    "ϑ": r"$\vartheta$",
    "ϕ": r"$\phi$",
    "ϖ": r"$\varpi$",
    "ϱ": r"$\varrho$",
    "ϵ": r"$\epsilon$",
    "∆": r"$\Delta$",
    "΄": "{'}",
}
_MATHS = {
    "−": "-",
    "×": r"\times",
    "∞": r"\infty",
    "∪": r"\cup",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "±": r"\pm",
    "→": r"\rightarrow",
    "←": r"\leftarrow",
    "↑": r"\uparrow",
    "↓": r"\downarrow",
    "√": r"\surd",
    "′": "'",
}
_RAISED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_ACCENTS = {"\u0300": "grave", "\u0301": "acute", "\u0304": "bar", "\u0306": "breve"}
_ACCENTS |= {"\u0308": "ddot", "\u0342": "tilde"}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"
_LATIN_TWINS = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")

_templates = Environment(
    loader=PackageLoader("teamiv.report"),
    block_start_string="<%",
    block_end_string="%>",
    variable_start_string="<<",
    variable_end_string=">>",
    comment_start_string="<#",
    comment_end_string="#>",
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=StrictUndefined,
)


def escape(text: str) -> str:
    """LaTeX that prints this text. Scripts beyond Latin and Greek need XeLaTeX or LuaLaTeX."""
    text = unicodedata.normalize("NFC", " ".join(text.split())).translate(_LATIN_TWINS)
    text = re.sub(r"-(?=-)", "-\0", text)  # keeps two hyphens from joining into a dash
    latex = re.sub(r"[⁻⁺⁰¹²³⁴-⁹]+|[₀-₉]+|.", lambda match: _piece(match[0]), text)
    # At the start of a row, these would be read as an argument of the line break before it.
    return "{}" + latex if latex.startswith(("[", "*")) else latex


def _piece(text: str) -> str:
    if text.translate(_RAISED) != text:
        return f"$^{{{text.translate(_RAISED)}}}$"
    if text.translate(_LOWERED) != text:
        return f"$_{{{text.translate(_LOWERED)}}}$"
    if text in _SPECIAL:
        return _SPECIAL[text]
    if text in _MATHS:
        return f"${{{_MATHS[text]}}}$"
    base, *marks = list(unicodedata.normalize("NFD", text))
    if unicodedata.name(base, "").startswith("GREEK") and (marks or base != text):
        latex = _piece(base.translate(_LATIN_TWINS)).strip("$")
        latex = latex if latex.startswith("\\") else f"\\mathrm{{{latex}}}"
        for mark in filter(None, map(_ACCENTS.get, marks)):
            latex = f"\\{mark}{{{latex}}}"
        return f"${latex}$"
    if unicodedata.combining(text):  # one that no letter could take in; pdfLaTeX has none
        return "" if "\u0300" <= text <= "\u036f" else text
    if "α" <= text <= "ω" or text in _GREEK_CAPITALS:
        name = unicodedata.name(text).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if text.isupper() else name}$"
    return "" if unicodedata.category(text).startswith("C") else text


def to_latex(table: Table, label: str) -> str:
    """One float, or for a long table one for each page."""
    wrapped = table.align.count("p")
    # The columns that wrap share what the others leave, at about 95 characters to a line.
    body = [row.cells for row in table.rows if not row.heading]
    longest = [
        max(len(line) for cell in column for line in cell.split("\n")) + 2
        for column in zip(table.header, *body, strict=True)
    ]
    taken = sum(size for kind, size in zip(table.align, longest, strict=True) if kind != "p")
    room = max(16, (92 - taken) / max(wrapped, 1))
    columns = [
        f"p{{{min(size, room) / 95:.2f}\\linewidth}}" if kind == "p" else kind
        for kind, size in zip(table.align, longest, strict=True)
    ]

    def line(row: Row) -> str:
        if row.heading:
            return f"\\multicolumn{{{len(table.align)}}}{{l}}{{\\emph{{{escape(row.cells[0])}}}}}"
        cells = [
            f"\\raggedright {escape(cell)}" if kind == "p" else escape(cell)
            for kind, cell in zip(table.align, row.cells, strict=True)
        ]
        return r"\hspace{1em}" * row.indent + " & ".join(cells)

    def heading(kind: str, cell: str) -> str:
        lines = [f"\\textbf{{{escape(part)}}}" for part in cell.split("\n")]
        if len(lines) == 1:
            return lines[0]
        stacked = r"\\".join(lines)
        return (
            f"\\begin{{tabular}}[b]{{@{{}}{kind.replace('p', 'l')}@{{}}}}{stacked}\\end{{tabular}}"
        )

    starts = range(0, max(len(table.rows), 1), ROWS_PER_PAGE)
    return _templates.get_template("table.tex").render(
        caption=escape(table.caption),
        label=re.sub(r"[^A-Za-z0-9:]+", "-", label),
        columns="".join(columns),
        header=" & ".join(map(heading, table.align, table.header)),
        pages=[[(r, line(r)) for r in table.rows[k : k + ROWS_PER_PAGE]] for k in starts],
        notes=[escape(plain(note)) for note in table.notes],
    )
