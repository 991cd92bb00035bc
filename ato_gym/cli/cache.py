"""`ato-gym cache`."""

import os
from typing import Annotated

from typer import Argument, Option

_CLEAR = "Remove all stored results. Other files in the folder stay."
_BYTES_PER_MEGABYTE = 1e6
_LONGEST = 4096


def cache(
    action: Annotated[str, Argument(metavar="[show|clear]", help="Default: show.")] = "show",
    clear: Annotated[bool, Option("--clear", help=_CLEAR)] = False,
) -> None:
    """Show or clear the bounds and tuned policies that are kept between runs."""
    from ato_gym.messages import counted, printable
    from ato_gym.store import folder
    from ato_gym.validation import one_of

    clears = one_of("action", action, ("show", "clear")) == "clear" or clear
    if (place := folder.location()) is None:
        value = os.environ[folder.VARIABLE]
        print(f"No results are kept, since {folder.VARIABLE} is {value}; unset it to keep them.")
        return
    entries = folder.clear() if clears else folder.entries()
    size = sum(entry.size for entry in entries) / _BYTES_PER_MEGABYTE
    held, where = (
        f"{counted(len(entries), 'result')}, {size:,.1f} MB",
        printable(os.path.abspath(place), _LONGEST),
    )
    if clears:
        print(f"Removed {held}, from {where}")
        return
    print(f"{held} of at most {folder.MOST_BYTES / _BYTES_PER_MEGABYTE:,.0f} MB, in {where}")
    nearest = next(each for each in (place, *place.absolute().parents) if os.path.exists(each))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        print(f"No new result can be kept there, since {nearest} is not a writable folder.")
    if entries:
        print("To remove them, run ato-gym cache --clear.")
    print(f"Set {folder.VARIABLE} to another folder to move the store, or to 0 to turn it off.")
