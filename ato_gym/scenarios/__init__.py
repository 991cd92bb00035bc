"""The built-in systems: one TOML file each, which a user can copy and change."""

from pathlib import Path

FOLDER = Path(__file__).parent

# Those of the paper's model, which a benchmark takes by default.
TEXTBOOK = (
    "w",
    "w-equal",
    "w-symmetric",
    "w-short",
    "n",
    "m",
    "assembly",
    "newsvendor",
    "bulk",
    "rationing",
)
# One for each feature beyond it. `w-everything` has all but regimes.
BEYOND = (
    "w-order-days",
    "w-minimums",
    "w-packs",
    "w-capacity",
    "w-order-costs",
    "w-delays",
    "w-lost-sales",
    "w-season",
    "w-everything",
    "w-regimes",
    "w-hidden-regimes",
)
NAMES = TEXTBOOK + BEYOND
