"""Users' systems and order histories, in and out."""

from ato_gym.files.loading import SystemLike, as_system, load
from ato_gym.files.saving import save

__all__ = ["SystemLike", "as_system", "load", "save"]
