"""Train on the first part of an order history, and compare with `forecast` on the rest.

The folder is any that `ato-gym backtest` takes. Training descends the cost of random stretches of
the first part, by the gradients of `Differentiable`.
"""

import argparse
from pathlib import Path
from typing import Any

import torch

import ato_gym
from ato_gym import agents, planning

FIT = 0.7
# With fewer days than this, the place in the year would only name the day, and be learned by heart.
TWO_YEARS, COLUMNS_OF_THE_YEAR = 730, 2


class Network(torch.nn.Module):
    """A component's level moves with its recent usage and its partners, and with the calendar.

    All components share the first weights. The calendar's weights are each component's own.
    """

    def __init__(self, observation: dict[str, torch.Tensor], sees_the_year: bool) -> None:
        super().__init__()
        _, components, columns = observation["components"].shape
        spans, days = observation["recent_usage"].shape[2], observation["calendar"].shape[1]
        self.days = days if sees_the_year else days - COLUMNS_OF_THE_YEAR
        self.of_usage = torch.nn.Parameter(torch.zeros(spans))
        self.of_state = torch.nn.Parameter(torch.zeros(columns))
        self.of_calendar = torch.nn.Parameter(torch.zeros(self.days, components))

    def forward(self, observation: dict[str, torch.Tensor]) -> torch.Tensor:
        moves = observation["recent_usage"] @ self.of_usage
        moves = moves + observation["components"] @ self.of_state / 4
        return moves + observation["calendar"][:, : self.days] @ self.of_calendar


def train(system: ato_gym.System, history: Any, updates: int, seed: int) -> Any:
    simulator = agents.Differentiable(system, 32, seed=seed, history=history)
    network = Network(simulator.reset(), sees_the_year=len(history) >= TWO_YEARS)
    optimiser = torch.optim.Adam(network.parameters(), lr=0.01)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, updates)
    for _ in range(updates):
        optimiser.zero_grad()
        simulator.rollout(network).mean().backward()
        optimiser.step()
        schedule.step()
    return simulator.policy(network)


def main(folder: str | Path, updates: int = 200, seed: int = 0) -> planning.Backtest:
    first, _ = ato_gym.load_history(folder).split(FIT)
    system = first.fit(ato_gym.load(folder))  # the law that `load` gives has seen all the history
    agent = train(system, first, updates, seed)
    return planning.backtest(folder, {"agent": agent, "forecast": "forecast"}, fit=FIT)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    result = main(parser.parse_args().folder)
    for name, outcome in result.outcomes.items():
        saving, error = result.saving(name, over="forecast")
        print(
            f"{name:<9} costs {outcome.cost:8.2f} a period and ships {outcome.fill_rate:.1%} at "
            f"once; it saves {saving:.2f} ± {error:.2f} over forecast"
        )
