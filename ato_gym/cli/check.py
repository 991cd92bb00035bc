"""`ato-gym check`."""

import warnings
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ato_gym.cli import options as shared
from ato_gym.messages import listed

if TYPE_CHECKING:
    from ato_gym.model.demand.order_lines import OrderLines
    from ato_gym.model.system import System

# How many components of a product, and pairs of products, are shown.
_LISTED, _CORRELATIONS = 5, 10


def check(
    source: shared.Source,
    save: Annotated[Path | None, Option(help="Save the system as it was understood.")] = None,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    cancel_reversals: shared.CancelReversals = False,
    encoding: shared.Encoding = None,
) -> None:
    """List every problem in a system's files, or say what was understood."""
    from ato_gym.cli.terminal import progress_bar, say
    from ato_gym.files.options import Options
    from ato_gym.importers.statements import statements_in
    from ato_gym.loading import calibrate_backlog_costs, read
    from ato_gym.planning import diagnosis, service
    from ato_gym.saving import save_with_period

    options = Options(period, decimal, dates, cancel_reversals, encoding=encoding)
    files = read(source, options)
    statements_in([Path(source)], files, options)  # for its problems
    with progress_bar():
        files = calibrate_backlog_costs(files)
    system, history, unit = files.system, files.history, files.period
    (n, m), law = system.bom.shape, type(system.demand).__name__
    say(f"Understood: {n:,} components, {m:,} products and {law} demand, per {unit or 'period'}.")
    _show_system(system)
    _show_features(system)
    if history is not None:
        _show_fit(system, history, unit or "day")
    if price := service.price_in_words(files):
        say("")
        say(price)
    for doubt in diagnosis.doubts(files):
        warnings.warn(doubt, stacklevel=1)
    if not system.has_whole_lead_times:
        warnings.warn(
            "some lead times are not whole periods; use --review continuous", stacklevel=1
        )
    if save is not None:
        save_with_period(system, save, unit, overwrite)
        say(f"Saved as {save}")


def _show_system(system: "System") -> None:
    from ato_gym.cli.terminal import component_stakes, product_stakes, show

    figures = (
        system.lead_times,
        system.holding_costs * system.subunits,
        system.mean_usage / system.subunits,
    )
    show(
        "Components",
        ["component", "lead time", "holding cost", "mean usage"],
        [
            [name, *(f"{values[j]:.6g}" for values in figures)]
            for j, name in enumerate(system.components)
        ],
        stakes=component_stakes(system),
    )
    figures = system.backlog_costs, system.demand.mean, system.demand.variance**0.5
    show(
        "Products",
        ["product", "made of", "backlog cost", "mean demand", "sd"],
        [
            [name, _made_of(system, i), *(f"{values[i]:.6g}" for values in figures)]
            for i, name in enumerate(system.products)
        ],
        text_columns=2,
        stakes=product_stakes(system),
    )


def _show_features(system: "System") -> None:
    from ato_gym.cli.terminal import component_stakes, product_stakes, say, show
    from ato_gym.files.structure import FEATURE_FIELDS, LOTS, features_of

    for kind, names, stakes in (
        ("component", system.components, component_stakes(system)),
        ("product", system.products, product_stakes(system)),
    ):
        cells = [features_of(system, k, of_product=kind == "product") for k in range(len(names))]
        for each, subunits in zip(cells, system.subunits.tolist(), strict=False):
            for field in each.keys() & {FEATURE_FIELDS[name] for name in LOTS}:
                each[field] = f"{each[field] / subunits:.12g}"
        fields = list(dict.fromkeys(field for each in cells for field in each))
        rows = [
            [name, *(str(each.get(field, "")).strip("[]") for field in fields)]
            for name, each in zip(names, cells, strict=True)
            if each
        ]
        if rows:
            shown = [stake for stake, each in zip(stakes, cells, strict=True) if each]
            show(f"Beyond the paper's model, by {kind}", [kind, *fields], rows, stakes=shown)
    if "season" in system.features:
        totals = system.demand.means.sum(axis=1)
        say(
            f"Demand follows a season of {len(totals):,} periods, with a mean of "
            f"{totals.min():.6g} to {totals.max():.6g} units a period in all."
        )
    if system.demand.has_regimes:
        _show_regimes(system)


def _show_regimes(system: "System") -> None:
    from ato_gym.cli.terminal import show

    demand = system.demand.revealed
    figures = (
        demand.means.sum(axis=1),
        demand.chain.stationary,
        1 - demand.chain.transitions.diagonal(),
    )
    rows = [
        [regime, f"{units:.6g}", f"{share:.1%}", f"{1 / leaving:.4g}" if leaving else "for ever"]
        for regime, (units, share, leaving) in enumerate(zip(*figures, strict=True))
    ]
    title = f"Regimes of demand, which are {'hidden' if system.demand.is_hidden else 'seen'}"
    show(title, ["regime", "units a period", "share of periods", "periods that it lasts"], rows)


def _made_of(system: "System", product: int) -> str:
    used = system.bom[:, product].nonzero()[0]
    needs = system.bom[:, product] / system.subunits
    return listed([f"{needs[j]:.10g} {system.components[j]}" for j in used], _LISTED)


def _show_fit(system: "System", history: "OrderLines", unit: str) -> None:
    from ato_gym.cli.terminal import say, show
    from ato_gym.planning import diagnosis

    say("")
    say(
        f"The history has {len(history.when):,} orders in {history.length:g} {unit}s, "
        f"from {history.first} to {history.last}."
    )
    if history.length < diagnosis.SHORTEST_HISTORY:
        warnings.warn("the history is too short to check the model against", stacklevel=1)
        return
    names, seen, model = diagnosis.compare_moments(system, history)
    columns = seen.mean, model.mean, seen.variance, model.variance
    show(
        f"Demand per {unit}",
        ["product", "mean: history", "model", "variance: history", "model"],
        [[name, *(f"{column[k]:,.2f}" for column in columns)] for k, name in enumerate(names)],
        stakes=seen.mean,
    )
    pairs = sorted(combinations(range(len(names)), 2), key=lambda at: -abs(seen.correlation[at]))
    if pairs:
        rows = [
            [names[a], names[b], f"{seen.correlation[a, b]:.2f}", f"{model.correlation[a, b]:.2f}"]
            for a, b in pairs[:_CORRELATIONS]
        ]
        header = ["product", "with", "history", "model"]
        show("The strongest correlations", header, rows, text_columns=2)
