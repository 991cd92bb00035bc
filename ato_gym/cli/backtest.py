"""`ato-gym backtest`."""

from typing import Annotated, Any

from typer import Option

from ato_gym.cli import options as shared


def backtest(
    source: shared.Source,
    policies: Annotated[list[str] | None, Option(help="Default: best-ibs, iss and ibs.")] = None,
    levels: shared.Levels = None,
    fit: Annotated[float, Option(help="The share of the history to fit on.")] = 0.7,
    as_json: shared.Json = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
) -> None:
    """Fit on the first part of an order history, and replay the rest."""
    from ato_gym import compare
    from ato_gym.cli import benchmark, planners, terminal
    from ato_gym.files.loading import read
    from ato_gym.files.options import Options

    options = Options(period, decimal, dates)
    whole, history, unit = read(source, options)
    if history is None:
        raise ValueError(f"{source} has no order history to replay; add the table orders")
    series = history.series()
    cut = int(len(series) * fit) if 0 < fit < 1 else 0
    if not cut:
        raise ValueError(f"--fit is {fit:g} of {len(series)} periods; both parts need at least one")
    system = whole.replace(demand=history.law(cut))
    names = benchmark.split_lists(policies) or ["best-ibs", "iss", "ibs"]
    if levels is not None and not any(name.startswith(planners.OWN) for name in names):
        names.append(planners.OWN)
    # The end of the fitted part is played first, uncounted, to fill each policy's pipelines.
    warmup = min(cut, int(3 * system.lead_times.max()))
    with terminal.progress_bar():
        made = {name: planners.policy_named(name, system, levels, options) for name in names}
        scores = compare(system, made, demand=series[cut - warmup :], warmup=warmup)
    reference = next((name for name in names if name.startswith(planners.OWN)), None)
    rows = {
        name: _figures(own, made[name], scores.get(reference or "")) for name, own in scores.items()
    }
    if as_json:
        terminal.show_json(
            {"version": 1, "fitted": cut, "replayed": len(series) - cut, "policies": rows}
        )
        return
    terminal.say(f"Fitted on the first {cut} {unit}s and replayed the other {len(series) - cut}.")
    _show(rows, system.components, unit, reference)


def _figures(score: Any, policy: Any, reference: Any) -> dict[str, Any]:
    figures = {
        name: getattr(score, name) for name in ("cost", "holding_cost", "backlog_cost", "unstable")
    }
    return figures | {
        "total": score.cost * score.periods,
        "fill_rate": score.overall_fill_rate,
        "saved": reference and (reference.cost - score.cost) * score.periods,
        "levels": policy.levels.tolist() if hasattr(policy, "levels") else None,
        "warnings": score.run_warnings,
    }


def _show(rows: dict[str, Any], components: Any, unit: Any, reference: str | None) -> None:
    from ato_gym.cli.terminal import show

    labels = {name: "your levels" if name == reference else name for name in rows}
    levels = {labels[name]: own["levels"] for name, own in rows.items() if own["levels"]}
    show(
        "Order-up-to levels", ["component", *levels], zip(components, *levels.values(), strict=True)
    )
    keys = ["cost", "holding_cost", "backlog_cost", "total"] + ["saved"] * bool(reference)
    table = [
        [labels[name], f"{own['fill_rate']:.1%}", *(f"{own[key]:,.2f}" for key in keys)]
        for name, own in rows.items()
    ]
    header = [
        "policy",
        "fill rate",
        f"cost per {unit}",
        "holding",
        "backlog",
        "total",
        "saved over yours",
    ]
    show(
        "What this one history would have cost; another would differ",
        header[: len(keys) + 2],
        table,
    )
