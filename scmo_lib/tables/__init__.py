"""Instances and ratings as workbooks and CSV files. docs/your-data.md describes the formats.

Reading goes one way. `files` loads sheets, `sheets` finds each one's header, and `layout` tells
which cells are labels and which are values. `indices`, `values` and `units` read those cells, and
`instances` or `ratings` puts them together.
"""

from scmo_lib.tables.instances import read_instance
from scmo_lib.tables.ratings import read_importance, read_ratings
from scmo_lib.tables.sheets import InputWarning
from scmo_lib.tables.writing import write_instance

__all__ = ["InputWarning", "read_importance", "read_instance", "read_ratings", "write_instance"]
