"""`ato-gym train`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from ato_gym.cli import options as shared

if TYPE_CHECKING:
    from ato_gym.agents import Agent

# A period of continuous review takes many steps, so the usual precision would take minutes.
_CONTINUOUS_PRECISION = 0.01
# What shells expect of a program that Ctrl-C ended.
_INTERRUPTED = 130
_LOTS_SHOWN = 12


def train(
    system: Annotated[str | None, Option(help=shared.SYSTEM_HELP + " Default: w.")] = None,
    algo: Annotated[
        str | None, Option(help="rollouts, pathwise, ppo or sac. Default: by the system.")
    ] = None,
    learn: Annotated[
        str | None, Option(help="ordering, allocation, or both (the default of rollouts).")
    ] = None,
    review: Annotated[str | None, Option(help="periodic (default) or continuous.")] = None,
    imitate: Annotated[str | None, Option(help="First copy this baseline's orders.")] = None,
    steps: Annotated[
        int | None, Option(help="Periods to learn from in all, over all copies.")
    ] = None,
    minutes: Annotated[
        float | None, Option(help="Learn for this long in all, apart from tuning and scoring.")
    ] = None,
    seed: Annotated[int | None, Option(help="The training seed. Default: 0.")] = None,
    out: Annotated[Path | None, Option(help="Default: a new folder under runs.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")] = False,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    encoding: shared.Encoding = None,
) -> None:
    """Train an agent, and score it beside the bounds and baselines.

    The folder always holds the best agent so far, so Ctrl-C loses nothing.
    """
    from ato_gym import agents, load
    from ato_gym.cli import terminal
    from ato_gym.files.atomic import claimed
    from ato_gym.runtime.optional import require_training

    if resume and out is None:
        raise ValueError("--resume needs --out, the folder of the run to go on with")
    given = {"algo": algo, "learn": learn, "review": review, "imitate": imitate, "seed": seed}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if steps is not None or minutes is not None:
        changes |= {"steps": steps, "minutes": minutes}
    recipe = agents.Recipe(**changes)
    trained_on = load(system or "w", period=period, decimal=decimal, dates=dates, encoding=encoding)
    require_training()
    folder = out or _new_folder(
        Path(system or "w").resolve().stem, recipe.filled_for(trained_on).algo
    )
    from ato_gym.agents.training.checkpoints import read_checkpoint
    from ato_gym.agents.training.loop import Training

    if resume:
        before = read_checkpoint(folder).recipe
        if algo not in (None, before.algo):
            raise ValueError(f"{folder} was trained with {before.algo}; resume without --algo")
        recipe = replace(before, **changes)
        trained_on = trained_on if system else agents.load(folder).system
    with claimed(folder), terminal.progress_bar():
        training = Training(trained_on, folder, recipe, resume, overwrite)
        was_finished, agent = training.is_finished, training.finish()
    if was_finished:
        terminal.say("This run was finished already; give more --steps or --minutes to go on.")
    if training.interrupted:
        terminal.say(
            f"Stopped. The best agent so far is in {folder}; go on with --resume --out {folder}"
        )
        raise Exit(_INTERRUPTED)
    _conclude(agent, training.curve, folder)


def _conclude(agent: "Agent", curve: Any, folder: Path) -> None:
    from ato_gym.cli import terminal
    from ato_gym.cli.comparison import compare_with_baselines, show_costs, verdict_on_agent
    from ato_gym.reports.pictures.curves import save_learning_curve

    review = agent.recipe.review
    precision = _CONTINUOUS_PRECISION if review == "continuous" else None
    with terminal.progress_bar():
        comparison = compare_with_baselines(
            agent.system, {"agent": agent}, review, precision=precision
        )
    show_costs(comparison)
    scores = comparison.scores
    baseline_costs = {
        name: score.cost for name, score in scores.items() if name not in ("agent", "optimal")
    }
    bounds = {"tightest bound": comparison.tightest.value, "C*": comparison.c_star.value}
    bounds = {name: value for name, value in bounds.items() if not math.isnan(value)}
    if known := comparison.reference_cost:
        bounds[known.kind] = known.value
    save_learning_curve(curve, baseline_costs, bounds, folder / "learning-curve.png")
    terminal.say("")
    terminal.say(verdict_on_agent(comparison))
    if agent.arrays.nested_lots is not None:
        terminal.say(_about_nested_lots(agent, curve))
    terminal.say(f"The agent, its learning curve and TensorBoard logs are in {folder}")


def _about_nested_lots(agent: "Agent", curve: Any) -> str:
    """The search for them often gains more than the learner does, so the two are told apart."""
    from ato_gym.messages import listed

    assert agent.arrays.nested_lots is not None
    sizes = zip(agent.system.components, agent.arrays.nested_lots.sizes, strict=True)
    lots = listed([f"{size:,} of {name}" for name, size in sizes if size > 1], _LOTS_SHOWN)
    gain = 1 - min(cost for _, cost, _ in curve) / curve[0][1]
    return (
        f"It started from nested lots, which a search found: {lots}. On the tuning seed, "
        f"{agent.recipe.algo} took about {gain:.1%} more off their cost."
    )


def _new_folder(name: str, algo: str | None) -> Path:
    """Making the folder is what claims its name, so runs that start together get one each."""
    number = 1
    while True:
        folder = Path("runs", f"{name}-{algo}-{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            number += 1
        else:
            return folder
