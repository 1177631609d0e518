"""Instances and ratings as workbooks and CSV files. docs/your-data.md describes the formats."""

from scmo_lib.tables.instances import read_instance
from scmo_lib.tables.ratings import read_importance, read_ratings
from scmo_lib.tables.sheets import InputWarning
from scmo_lib.tables.writing import write_instance

__all__ = ["InputWarning", "read_importance", "read_instance", "read_ratings", "write_instance"]
