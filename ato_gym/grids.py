"""Tables of text, and their forms in plain text, Markdown, LaTeX and a notebook's HTML.

A user's names stay text in each form.
"""

import re
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

# A notebook shows at most so many rows of a table, as pandas does.
_ROWS_IN_A_NOTEBOOK = 60
# Jupyter would otherwise typeset whatever stands between two dollar signs.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    **{sign: "{" + sign + "}" for sign in "[]*"},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}


class Best(str):
    """A cell to be shown in bold."""


class Grid(NamedTuple):
    """A table whose cells are text. Only a report's page shows its `heading`."""

    heading: str
    caption: str
    header: list[str]
    rows: list[list[str]]


def as_text(tables: Sequence[Grid], notes: Sequence[str]) -> str:
    """Each table in aligned columns under its caption, and then the notes."""
    lines = []
    for _, caption, header, rows in tables:
        cells = [[*map(_one_line, row)] for row in [header, *rows]]
        first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
        lines.append(caption)
        lines += [
            "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in cells
        ]
    return "\n".join([*lines, *map(_one_line, notes)])


def as_markdown(tables: Sequence[Grid], notes: Sequence[str]) -> str:
    """Each table under its caption, and then the notes."""

    def cell(text: str) -> str:
        safe = re.sub(r"[\\`*_\[\]|$~&]", r"\\\g<0>", _one_line(text))
        safe = safe.replace("<", "&lt;").replace(">", "&gt;")
        return f"**{safe}**" if isinstance(text, Best) else safe

    lines = []
    for _, caption, header, rows in tables:
        body = [[*map(cell, header)], ["---"] + ["--:"] * (len(header) - 1)]
        body += [[*map(cell, row)] for row in rows]
        lines += [caption, "", *(f"| {' | '.join(row)} |" for row in body), ""]
    lines += [f"{cell(note)}\n" for note in notes]
    return "\n".join(lines)


def as_latex(tables: Sequence[Grid], notes: Sequence[str]) -> str:
    """A `table` environment for each, which needs no package, and then the notes."""

    def cell(text: str) -> str:
        safe = "".join(_LATEX.get(sign, sign) for sign in _one_line(text))
        return rf"\textbf{{{safe}}}" if isinstance(text, Best) else safe

    lines = []
    for _, caption, header, rows in tables:
        head, *body = (" & ".join(map(cell, row)) + r" \\" for row in [header, *rows])
        lines += [r"\begin{table}", r"\centering", rf"\caption{{{cell(caption)}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\hline", head, r"\hline"]
        lines += [*body, r"\hline", r"\end{tabular}", r"\end{table}", ""]
    lines += [f"{cell(note)}\n" for note in notes]
    return "\n".join(lines)


def as_html(tables: Sequence[Grid], notes: Sequence[str] = ()) -> str:
    """What `_repr_html_` returns. It has no colours, so it suits any theme of a notebook."""

    def line(row: list[str], tag: str) -> str:
        cells = [
            f"<b>{escape(text)}</b>" if isinstance(text, Best) else escape(text) for text in row
        ]
        sides = ["left", *["right"] * (len(row) - 1)]
        styled = (
            f'<{tag} style="text-align:{side};white-space:nowrap">{cell}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(styled)}</tr>"

    parts = []
    for _, caption, header, rows in tables:
        body = "".join(line(row, "td") for row in rows[:_ROWS_IN_A_NOTEBOOK])
        parts.append(f"<p>{escape(caption)}</p>")
        parts.append(
            '<div style="overflow-x:auto"><table style="margin-left:0;table-layout:auto">'
            f"<thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table></div>"
        )
        if len(rows) > _ROWS_IN_A_NOTEBOOK:
            shown = f"These are the first {_ROWS_IN_A_NOTEBOOK} of {len(rows):,} rows"
            parts.append(f"<p>{shown}; to_pandas() has them all.</p>")
    parts += [f"<p>{escape(note)}</p>" for note in notes]
    return f'<div class="{_NO_MATHS}">{"".join(parts)}</div>'


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
