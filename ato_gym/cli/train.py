"""`ato-gym train`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from ato_gym.cli import options as shared


def train(
    system: Annotated[str | None, Option(help=shared.SYSTEM_HELP + " Default: w.")] = None,
    algo: Annotated[str | None, Option(help="ppo, sac or pathwise. Default: by size.")] = None,
    learn: Annotated[str | None, Option(help="ordering (default) or allocation.")] = None,
    review: Annotated[str | None, Option(help="periodic (default) or continuous.")] = None,
    imitate: Annotated[str | None, Option(help="First copy this baseline's orders.")] = None,
    steps: Annotated[int | None, Option(help="Periods to learn from, over all copies.")] = None,
    minutes: Annotated[float | None, Option(help="Learn for this long.")] = None,
    seed: Annotated[int | None, Option(help="The training seed. Default: 0.")] = None,
    out: Annotated[Path | None, Option(help="Default: a new folder under runs.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")] = False,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
) -> None:
    """Train an agent, and score it beside the bounds and baselines.

    The folder always holds the best agent so far, so Ctrl-C loses nothing.
    """
    from ato_gym import agents, load
    from ato_gym.agents.extras import require_training
    from ato_gym.cli import terminal
    from ato_gym.files.writing import claimed

    if resume and out is None:
        raise ValueError("--resume needs --out, the folder of the run to go on with")
    given = {"algo": algo, "learn": learn, "review": review, "imitate": imitate, "seed": seed}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if steps is not None or minutes is not None:
        changes |= {"steps": steps, "minutes": minutes}
    recipe = agents.Recipe(**changes)
    problem = load(system or "w", period=period, decimal=decimal, dates=dates)
    require_training()
    folder = out or _new_folder(Path(system or "w").resolve().stem, recipe._filled(problem).algo)
    from ato_gym.agents.training.run import Training, read_checkpoint

    if resume:
        recipe = replace(agents.Recipe(**read_checkpoint(folder)["recipe"]), **changes)
        problem = problem if system else agents.load(folder).system
    with claimed(folder), terminal.progress_bar():
        training = Training(problem, folder, recipe, resume, overwrite)
        agent = training.finish()
    if training.interrupted:
        terminal.say(
            f"Stopped. The best agent so far is in {folder}; go on with --resume --out {folder}"
        )
        raise Exit(130)
    _conclude(agent, training.curve, folder)


def _conclude(agent: Any, curve: Any, folder: Path) -> None:
    from ato_gym import bounds
    from ato_gym.cli import pictures, terminal, yardsticks
    from ato_gym.intervals import with_error

    system, review = agent.system, agent.recipe.review
    with terminal.progress_bar():
        policies = yardsticks.classical_policies(system, review) | {"agent": agent}
        found = bounds.c_star(system), bounds.tightest(system)
        # A period of continuous review takes many steps, so the usual precision would take minutes.
        precision = 0.01 if review == "continuous" else None
        scores = yardsticks.scores_against(
            found[1], system, policies, review=review, precision=precision
        )
    yardsticks.show_scores(scores, *found)
    lines = {name: score.cost for name, score in scores.items() if name != "agent"}
    proven = {"tightest bound": found[1].value, "C*": found[0].value}
    pictures.learning_curve(curve, lines, proven, folder / "learning-curve.png")
    paired = with_error(*scores["agent"].minus(scores["best-ibs"]))
    terminal.say("")
    terminal.say(f"The agent less best-ibs, on the same customers: {paired}")
    terminal.say(f"The agent, its learning curve and TensorBoard logs are in {folder}")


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
