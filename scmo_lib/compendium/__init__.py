"""What a notebook needs to publish: printed tables, exhibits, claims and cached runs."""

from scmo_lib.compendium import plots
from scmo_lib.compendium.record import Record
from scmo_lib.compendium.seeds import seed_for
from scmo_lib.compendium.sources import published

__all__ = ["Record", "plots", "published", "seed_for"]
