"""The built-in systems: one TOML file each, which a user can copy and change."""

from pathlib import Path

FOLDER = Path(__file__).parent

NAMES = (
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
