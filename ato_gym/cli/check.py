"""`ato-gym check`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ato_gym.cli import options as shared

_SHOWN = 50


def check(
    source: shared.Source,
    save: Annotated[Path | None, Option(help="Save the system as it was understood.")] = None,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
) -> None:
    """List every problem in a system's files, or say what was understood."""
    from ato_gym.cli.terminal import say
    from ato_gym.files.loading import read
    from ato_gym.files.options import Options
    from ato_gym.files.saving import save_with_period

    system, history, unit = read(source, Options(period, decimal, dates))
    (n, m), law = system.bom.shape, type(system.demand).__name__
    say(f"Understood: {n:,} components, {m:,} products and {law} demand, per {unit or 'period'}.")
    _show_system(system)
    if history is not None:
        _show_fit(system, history, unit or "day")
    if not system._whole_periods:
        warnings.warn(
            "some lead times are not whole periods; use --review continuous", stacklevel=1
        )
    if save is not None:
        save_with_period(system, save, unit, overwrite)
        say(f"Saved as {save}")


def _show_system(system: Any) -> None:
    from ato_gym.cli.terminal import show

    def title(what: str, names: Any) -> str:
        return what + f", the first {_SHOWN}" * (len(names) > _SHOWN)

    parts = [
        [
            name,
            *(
                f"{values[j]:.6g}"
                for values in (system.lead_times, system.holding_costs, system._usage)
            ),
        ]
        for j, name in enumerate(system.components[:_SHOWN])
    ]
    show(
        title("Components", system.components),
        ["component", "lead time", "holding cost", "mean usage"],
        parts,
    )
    sd, goods = system.demand._baskets.variance**0.5, []
    for i, name in enumerate(system.products[:_SHOWN]):
        used = system.bom[:, i].nonzero()[0]
        recipe = ", ".join(f"{system.bom[j, i]} {system.components[j]}" for j in used[:5])
        figures = (f"{values[i]:.6g}" for values in (system.backlog_costs, system.demand.mean, sd))
        goods.append([name, recipe + f" and {len(used) - 5} more" * (len(used) > 5), *figures])
    header = ["product", "made of", "backlog cost", "mean demand", "sd"]
    show(title("Products", system.products), header, goods, left=2)


def _show_fit(system: Any, history: Any, unit: str) -> None:
    from itertools import combinations

    from ato_gym.cli.terminal import say, show
    from ato_gym.files.diagnosis import compare_moments, patterns

    say("")
    say(
        f"The history has {len(history.when):,} orders in {history.length:g} {unit}s, "
        f"from {history.first} to {history.last}."
    )
    if history.length < 3:
        warnings.warn("the history is too short to check the model against", stacklevel=1)
        return
    top, seen, model = compare_moments(system, history)
    names = [system.products[i] for i in top]
    columns = seen.mean, model.mean, seen.variance, model.variance
    rows = [[name, *(f"{own[k]:,.2f}" for own in columns)] for k, name in enumerate(names)]
    show(
        f"Demand per {unit}",
        ["product", "mean: history", "model", "variance: history", "model"],
        rows,
    )
    pairs = sorted(combinations(range(len(top)), 2), key=lambda at: -abs(seen.correlation[at]))[:10]
    if pairs:
        rows = [
            [names[a], names[b], *(f"{own.correlation[a, b]:.2f}" for own in (seen, model))]
            for a, b in pairs
        ]
        show("The strongest correlations", ["product", "with", "history", "model"], rows, left=2)
    notes = patterns(system, history, unit)
    if wider := [
        name for k, name in enumerate(names) if seen.variance[k] > 1.5 * model.variance[k]
    ]:
        notes.append(
            f"the history varies far more than the model for {', '.join(wider[:6])}, "
            "so levels may be too low; run a backtest"
        )
    for note in notes:
        warnings.warn(note, stacklevel=1)
