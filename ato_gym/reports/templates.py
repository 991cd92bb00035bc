"""Every page is one HTML file, with no script and nothing to fetch."""

from pathlib import Path
from typing import Any

from ato_gym.grids import Best


def rendered(template: str, **values: Any) -> str:
    """Fill in the `template`, a path within this folder. All text is escaped."""
    import jinja2

    engine = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    engine.tests["best"] = lambda cell: isinstance(cell, Best)
    return engine.get_template(template).render(values)
