"""The `ato-gym` command. Each subcommand imports what it needs when it runs, so help is quick.

| module | holds |
|---|---|
| `solve`, `train`, `benchmark`, `study`, `suite` | a subcommand each, for researchers |
| `init`, `check`, `backtest`, `plan` | a subcommand each, for planners |
| `options` | the arguments and options that several share |
| `terminal` | printing text, tables, JSON and progress |
| `comparison` | the bounds and baselines that `solve` and `train` show |
| `findings` | the output of `solve`: tables, JSON or a page |
| `example` | the lamp workshop that `init` writes |
"""

import sys
import warnings
from collections.abc import Sequence

import typer

from ato_gym import __version__
from ato_gym.cli import backtest, benchmark, check, init, options, plan, solve, study, suite, train
from ato_gym.messages import printable
from ato_gym.runtime.context import TELLS_OF_ALL_COLUMNS, having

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
):
    _app.command()(_command)


@_app.callback(invoke_without_command=True)
def _about(context: typer.Context, version: bool = typer.Option(False, "--version")) -> None:
    """Bounds, baselines and learned policies for assemble-to-order inventory systems."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"ato-gym {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> None:
    """Bad input ends in a message and the exit status 1. Warnings are shown as notes."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    said: set[str] = set()

    def say(label: str, message: object, *_: object) -> None:
        for line in str(message).split("\n"):
            if line not in said:
                said.add(line)
                print(f"{label}: {printable(line, len(line))}", file=sys.stderr)

    with warnings.catch_warnings(), having(TELLS_OF_ALL_COLUMNS, True):
        warnings.showwarning = lambda message, *rest, **named: say("note", message)
        try:
            words = list(sys.argv[1:] if arguments is None else arguments)
            takes_lists = words[:1] in (["benchmark"], ["backtest"])
            _app(options.spread_lists(words) if takes_lists else words, prog_name="ato-gym")
        except (ValueError, OSError, ModuleNotFoundError) as error:
            say("error", error)
            sys.exit(1)
