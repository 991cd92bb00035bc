"""Which listed item a name means, where tables spell it in different ways."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from ato_gym.files.problems import Problems
from ato_gym.importers.columns import Table
from ato_gym.validation import Array

_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_HYPHENS = re.compile("[\u2010-\u2015\u2212]")
# Odoo shows an item as "[CODE] Name".
_CODE_AND_NAME = re.compile(r"\[(.+?)\] (.*)")


def meant(
    names: Iterable[str], known: Sequence[str], place: str, problems: Problems | None
) -> dict[str, str]:
    """Maps each unknown name to the `known` one that it resembles, if there is exactly one.

    Give no `problems` for names that were noted before, and there is no second note.
    """
    exact, alike = set(known), dict[str, set[str]]()
    for name in known:
        for form in _forms(name):
            alike.setdefault(form, set()).add(name)
    meanings = {}
    for name in dict.fromkeys(names):
        if name and name not in exact:
            matches = next((alike[form] for form in _forms(name) if form in alike), set())
            if len(matches) == 1 and not _are_two_codes(name, *matches):
                (meanings[name],) = matches
    if meanings and problems is not None:
        name = next(iter(meanings))
        more = f", and so for {len(meanings) - 1:,} more names" if len(meanings) > 1 else ""
        problems.note(place, f"{name!r} is taken to be {meanings[name]!r}{more}", routine=True)
    return meanings


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Where nothing lists the items: each one's first spelling, whatever the case and spaces."""
    first: dict[str, str] = {}
    for name in filter(None, dict.fromkeys(names)):
        first.setdefault(_forms(name)[1], name)
    return tuple(first.values())


def indices(table: Table, field: str, known: Sequence[str], problems: Problems | None) -> Array:
    """Each row's item among the `known` ones, or -1. Of two that have one name, the first."""
    names, codes = table.labels(field)
    meanings = meant(names, known, table.place, problems)
    index = {name: k for k, name in reversed(list(enumerate(known)))}
    return np.array([index.get(meanings.get(name, name), -1) for name in names], int)[codes]


def _forms(name: str) -> list[str]:
    """The name without what exports and spreadsheets change, from the least change to the most."""
    text = _HYPHENS.sub("-", _INVISIBLE.sub("", unicodedata.normalize("NFC", name)))
    text = " ".join(text.split())
    forms = [text, text.casefold()]
    if text.isdecimal():
        forms.append(text.lstrip("0"))
    if parts := _CODE_AND_NAME.fullmatch(text.casefold()):
        forms += parts.groups()
    return forms


def _are_two_codes(name: str, other: str) -> bool:
    """Items such as "[A1] Desk" and "[A2] Desk" share a name and are not the same."""
    first, second = (_CODE_AND_NAME.fullmatch(each.casefold()) for each in (name, other))
    return bool(first and second and first[1] != second[1])
