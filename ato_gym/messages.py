"""Names, lists and counts, as they stand in messages."""

from collections.abc import Sequence

# How many names a message gives, unless told.
_NAMED = 5


class RoutineNote(UserWarning):
    """Says how a file was read, where that is hardly in doubt. Commands sum these up in a line."""


def some(names: Sequence[str], most: int = _NAMED) -> str:
    """The first few of a user's names, in quotes."""
    return listed([repr(name[:40]) for name in names], most)


def counted(count: int, noun: str) -> str:
    """Such as "1 part" and "2 parts"."""
    return f"{count:,} {noun}" + "s" * (count != 1)


def listed(texts: Sequence[str], most: int) -> str:
    """The first `most` of these texts as they are, and how many more there are."""
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")


def printable(name: str, width: int = 24) -> str:
    """A name cut to `width`, with nothing in it that a terminal would obey."""
    text = "".join(sign if sign.isprintable() else " " for sign in name)
    return text if len(text) <= width else text[: width - 1] + "…"
