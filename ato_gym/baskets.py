"""Where pickles of the first release look for a demand law's baskets."""

from ato_gym.demand.baskets import Baskets

__all__ = ["Baskets"]
