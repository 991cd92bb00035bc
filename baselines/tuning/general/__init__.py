"""`general`: one graph network that sets the levels and hold-backs of any bill of materials.

It reads a system once, as a graph of kits, and answers with the parameters of the rule in
`simulation.coordination`. So it does in one pass what `coordinated` does by gradient descent.
On a large system that descent starts from its answer. `agents.general` makes an agent of it.

| module | holds |
|---|---|
| `graph` | a system as nodes and edges with unit-free features |
| `network` | the graph network, from those to the rule's parameters |
| `weights` | reading its weights |
"""

from collections.abc import Mapping

from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.general import network
from ato_gym.baselines.tuning.general.graph import Graph
from ato_gym.simulation.coordination import CoordinatedBaseStock
from ato_gym.validation import Array


def general_rule(
    weights: Mapping[str, Array], setting: Setting, levels: Array
) -> CoordinatedBaseStock:
    """The rule that the network makes of the base stocks `levels`."""
    graph = Graph.of(setting, levels)
    return graph.rule(network.parameters(weights, graph))
