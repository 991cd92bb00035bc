"""A Markdown extension that typesets maths, and the long cells of docstrings' tables.

Maths is written as GitHub reads it: between dollar signs, or in a fence marked `math`. It becomes
MathML when the site is built, so a browser needs no script and nothing from another host.
"""

import html
import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor
from markdown.preprocessors import Preprocessor

_FENCE = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
# What the extension arithmatex makes of maths: a `span` within a line, or a `div`.
_MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# A table's row whose cells are all empty but for the last.
_CONTINUATION = re.compile(r"(?:\| ){2,}([^|]+\|)")
# These signs read better in the source than their commands, but the converter sets them as letters.
_OPERATORS = str.maketrans(
    {"−": "-", "≤": r"\le ", "≥": r"\ge ", "·": r"\cdot ", "∝": r"\propto ", "…": r"\ldots "}
    | {"⌊": r"\lfloor ", "⌋": r"\rfloor ", "∗": r"\ast "}
)
# Markdown runs steps by falling priority. It takes fenced code out of a page between these two.
_EARLY, _LATE = 100, 10


class _MathFences(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        return _FENCE.sub(r"$$\n\1\n$$", "\n".join(lines)).split("\n")


class _JoinedRows(Preprocessor):
    """A docstring's line is short, so a long cell goes on in a row whose other cells are empty."""

    def run(self, lines: list[str]) -> list[str]:
        joined: list[str] = []
        for line in lines:
            rest = _CONTINUATION.fullmatch(line)
            if rest and joined and joined[-1].endswith(" |"):
                joined[-1] = f"{joined[-1].removesuffix(' |')} {rest[1]}"
            else:
                joined.append(line)
        return joined


class _MathML(Postprocessor):
    def run(self, text: str) -> str:
        return _MARKED.sub(_typeset, text)


def _typeset(marked: re.Match[str]) -> str:
    tag, latex = marked[1], html.unescape(marked[2]).strip()
    mathml = convert(latex.translate(_OPERATORS), display="block" if tag == "div" else "inline")
    if "\\" in mathml:  # the converter passes on a command that it does not know
        raise ValueError(f"cannot typeset {latex}")
    return f'<{tag} class="maths">{mathml}</{tag}>'


class Typesetting(Extension):
    """`mkdocs.yml` names this class."""

    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(_MathFences(md), "math_fences", _EARLY)
        md.preprocessors.register(_JoinedRows(md), "joined_rows", _LATE)
        md.postprocessors.register(_MathML(md), "mathml", _LATE)
