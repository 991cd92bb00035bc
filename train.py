"""Train an agent and score it beside the bounds and the classical policies: `ato-gym train`."""

import sys

from ato_gym.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
