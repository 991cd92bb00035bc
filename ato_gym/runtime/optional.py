"""The optional libraries, which are loaded only when they are called for."""

from importlib.util import find_spec


def require(library: str, purpose: str = "training", extra: str = "train") -> None:
    """Say which `extra` to install, if `library` is missing."""
    if find_spec(library) is None:
        remedy = f'install the extra with pip install ".[{extra}]", in the clone of ato-gym'
        if extra == library:  # which needs no clone at hand
            remedy = f"install it with pip install {library}"
        raise ModuleNotFoundError(f"{purpose} needs {library}; {remedy}", name=library)


def require_training() -> None:
    """`require` every library of the extra `train`."""
    for name in ("torch", "stable_baselines3", "tensorboard"):
        require(name)
