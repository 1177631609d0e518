"""``python -m scmo_lib`` is the same as ``scmo``."""

from scmo_lib.cli import main

main()
