"""The default solver: exact where that fits the time limit, and else search with programming."""

from scmo_lib.auto.solve import auto

__all__ = ["auto"]
