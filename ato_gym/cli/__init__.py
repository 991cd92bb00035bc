"""The `ato-gym` command. Each subcommand imports what it needs when it runs, so help is quick.

| module | holds |
|---|---|
| `solve`, `train`, `benchmark`, `study`, `suite` | a subcommand each, for researchers |
| `init`, `check`, `backtest`, `plan` | a subcommand each, for planners |
| `cache` | the subcommand that shows and clears stored results |
| `options` | the arguments and options that several share |
| `terminal` | printing text, tables, JSON and progress |
| `comparison` | the bounds and baselines that `solve` and `train` show |
| `findings` | the output of `solve`: tables, JSON or a page |
| `example` | the lamp workshop that `init` writes |
"""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence

import typer

from ato_gym import __version__
from ato_gym.cli import (
    backtest,
    benchmark,
    cache,
    check,
    init,
    options,
    plan,
    solve,
    study,
    suite,
    train,
)
from ato_gym.messages import RoutineNote, counted, printable
from ato_gym.runtime.context import IS_VERBOSE, TELLS_OF_ALL_COLUMNS, having

_VERBOSE = "--verbose"
_ABOUT_VERBOSE = f"{_VERBOSE} shows every note, and every row of a long table."

_app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    solve.solve,
    train.train,
    benchmark.benchmark,
    study.study,
    suite.suite,
    init.init,
    check.check,
    backtest.backtest,
    plan.plan,
    cache.cache,
):
    _app.command(epilog=_ABOUT_VERBOSE)(_command)


@_app.callback(invoke_without_command=True)
def _about(context: typer.Context, version: bool = typer.Option(False, "--version")) -> None:
    """Bounds, baselines and learned policies for assemble-to-order inventory systems."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"ato-gym {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> None:
    """Bad input ends in a message and the exit status 1.

    Warnings are shown as they come. Routine notes are counted in a last line, unless the user asks
    for them, with --verbose or by the command check.
    """
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    if arguments is None:  # the process is ours, and its last search for garbage would take 0.3 s
        atexit.register(gc.freeze)
    given = list(sys.argv[1:] if arguments is None else arguments)
    words = [word for word in given if word != _VERBOSE]
    shows_routine = _VERBOSE in given or words[:1] == ["check"]
    said: set[str] = set()
    withheld: set[str] = set()

    def say(label: str, message: object) -> None:
        for line in str(message).split("\n"):
            if line not in said:
                said.add(line)
                print(f"{label}: {printable(line, len(line))}", file=sys.stderr)

    def show_warning(message: object, category: type[Warning], *_: object, **__: object) -> None:
        if not issubclass(category, RoutineNote):
            say("warning", message)
        elif shows_routine:
            say("note", message)
        else:
            withheld.add(str(message))

    with (
        warnings.catch_warnings(),
        having(TELLS_OF_ALL_COLUMNS, True),
        having(IS_VERBOSE, _VERBOSE in given),
    ):
        warnings.showwarning = show_warning
        try:
            takes_lists = words[:1] in (["benchmark"], ["backtest"])
            _app(options.spread_lists(words) if takes_lists else words, prog_name="ato-gym")
        except (ValueError, OSError, ModuleNotFoundError) as error:
            withheld.clear()  # an error is the last word
            say("error", error)
            sys.exit(1)
        finally:
            if withheld:
                notes = counted(len(withheld), "routine note")
                say("note", f"{notes} on how the files were read; {_VERBOSE} shows all")
