"""`ato-gym suite`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ato_gym.cli import options as shared

if TYPE_CHECKING:
    from ato_gym.benchmark.suites import Member

_SUITE = "suite-v1, beyond-v1, exact-v1 or published-v1. Default: suite-v1, or that of each name."


def suite(
    names: Annotated[list[str] | None, Argument(help="Only these members.")] = None,
    recompute: Annotated[bool, Option("--recompute", help="Compute the figures anew.")] = False,
    out: Annotated[Path | None, Option(help="Write the suite to this JSON file.")] = None,
    overwrite: shared.Overwrite = False,
    which: Annotated[str | None, Option("--suite", help=_SUITE)] = None,
    workers: shared.Workers = None,
) -> None:
    """List a suite's systems with their bounds, best known costs and optima."""
    from ato_gym.benchmark.recomputing import recomputed
    from ato_gym.benchmark.results import without_nan
    from ato_gym.benchmark.suites import as_record, member_of
    from ato_gym.catalogue import figures, suites
    from ato_gym.cli import terminal
    from ato_gym.files.atomic import check_free, write_text
    from ato_gym.validation import one_of

    if names and which is None:
        title, known = "Members", suites.all_definitions()
    else:
        title = suites.full_name(which or "suite-v1")
        known = suites.definitions(title)
    for name in set(names or ()) & set(suites.SUITE_NAMES):
        raise ValueError(f"{name} is a suite and no member; give --suite {name}")
    chosen = {name: known[one_of("member", name, known)] for name in names or known}
    if out is not None:
        check_free(out, overwrite)
    if recompute:
        with terminal.progress_bar():
            computed = dict(recomputed(chosen, workers))
    else:
        computed = {name: figures.stored(name, each.system) for name, each in chosen.items()}
    members = {name: member_of(each, computed[name]) for name, each in chosen.items()}
    if out is not None:
        document = {name: without_nan(as_record(member)) for name, member in members.items()}
        write_text(out, figures.as_json(document), overwrite)
    header = ["system", "varies", "best policy", "components", "products", "bound", "best cost"]
    if any(member.reference_cost for member in members.values()):
        header += ["compared with", "that cost", "gap of the best"]
    rows = (_row(name, member)[: len(header)] for name, member in members.items())
    terminal.show(title, header, rows, text_columns=3)


def _row(name: str, member: "Member") -> list[Any]:
    from ato_gym.evaluation.gaps import Estimate, gap_to_reference
    from ato_gym.intervals import percent, with_error

    best, known = Estimate(member.best_cost, member.best_error), member.reference_cost
    row = [name, member.varies, member.best_policy, *member.system.bom.shape]
    for value, error in ((member.bound.value, member.bound.error), best):
        row.append("–" if math.isnan(value) else with_error(value, error))
    if known is None:
        return [*row, "", "", ""]
    gap = gap_to_reference(best, known)
    return [*row, known.kind, with_error(known.value, known.error), percent(*gap)]
