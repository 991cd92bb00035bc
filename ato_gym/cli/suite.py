"""`ato-gym suite`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ato_gym.cli import options as shared


def suite(
    names: Annotated[list[str] | None, Argument(help="Only these members.")] = None,
    recompute: Annotated[bool, Option("--recompute", help="Compute the figures anew.")] = False,
    out: Annotated[Path | None, Option(help="Write the suite to this JSON file.")] = None,
    overwrite: shared.Overwrite = False,
    which: Annotated[str, Option("--suite", help="suite-v1 or beyond-v1.")] = "suite-v1",
) -> None:
    """List a suite's systems with their bounds and best known costs."""
    from ato_gym.benchmark import suites
    from ato_gym.cli import terminal
    from ato_gym.files.atomic import check_free, write_text
    from ato_gym.intervals import with_error
    from ato_gym.validation import one_of

    known = suites.suite(which)
    members = {name: known[one_of("member", name, known)] for name in names or known}
    if out is not None:
        check_free(out, overwrite)
    if recompute:
        with terminal.progress_bar():
            members = {name: suites.recompute(name, member) for name, member in members.items()}
    if out is not None:
        write_text(out, suites.as_json(members), overwrite)
    rows = [
        [name, member.varies, member.best_policy, *member.system.bom.shape]
        + [
            with_error(member.bound.value, member.bound.error),
            with_error(member.best_cost, member.best_error),
        ]
        for name, member in members.items()
    ]
    header = ["system", "varies", "best policy", "components", "products", "bound", "best cost"]
    if any(member.published_optimum for member in members.values()):
        header.append("published optimum")
        for row, member in zip(rows, members.values(), strict=True):
            row.append(f"{member.published_optimum:g}" if member.published_optimum else "")
    terminal.show(suites.SUITES[which], header, rows, text_columns=3)
