"""Gathers the site's pages in `build/manual`, from which Zensical builds it.

Beside `docs/`, the README is the home page, and CONTRIBUTING.md and the examples are pages too.
Links are written for the repository, and are turned here into links between the site's pages.
"""

import io
import posixpath
import re
import shutil
from contextlib import redirect_stdout, suppress
from pathlib import Path

from ato_gym.cli import main

ROOT = Path(__file__).parents[2]
TARGET = ROOT / "build/manual"
# For each file from outside `docs/`, its place in the site.
_PLACES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CITATION.cff": "citation.md",
    **{f"examples/{file.name}": f"examples/{file.stem}.md" for file in ROOT.glob("examples/*.py")},
}
_LANGUAGES = {".py": "python", ".cff": "yaml"}
_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")
_HELP_GOES_HERE = "<!-- The site adds each command's help here. -->"


def assemble() -> None:
    """Replace `TARGET`."""
    shutil.rmtree(TARGET, ignore_errors=True)
    shutil.copytree(ROOT / "docs", TARGET, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    pages = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    for source in [*pages, *_PLACES]:
        file = TARGET / _place_of(source)
        file.parent.mkdir(exist_ok=True)
        file.write_text(_page_from(source), encoding="utf-8")


def _place_of(source: str) -> str:
    return _PLACES.get(source, source.removeprefix("docs/"))


def _page_from(source: str) -> str:
    text = (ROOT / source).read_text(encoding="utf-8")
    if language := _LANGUAGES.get(Path(source).suffix):
        return f"# {source}\n\n```{language}\n{text}```\n"

    def within_the_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        if not (ROOT / target).is_file():
            raise SystemExit(f"{source} links to {link[0]}, which is no file")
        return posixpath.relpath(_place_of(target), posixpath.dirname(_place_of(source)) or ".")

    text = _LINK.sub(within_the_site, text)
    return text.replace(_HELP_GOES_HERE, _all_help()) if _HELP_GOES_HERE in text else text


def _all_help() -> str:
    names = re.findall(r"^  (\w+) ", _help().partition("Commands:")[2], re.MULTILINE)
    return "\n".join(f"## `ato-gym {name}`\n\n```text\n{_help(name)}```\n" for name in names)


def _help(*words: str) -> str:
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main([*words, "--help"])
    return printed.getvalue()


if __name__ == "__main__":
    assemble()
