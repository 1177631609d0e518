"""Seeds that do not depend on how, where or in which order runs are made."""

import hashlib
from numbers import Real


def seed_for(*identity: str | float) -> int:
    """A seed that depends only on what a run is, such as ``seed_for(seed, "nsga2", size, 3)``."""
    text = repr([repr(float(part)) if isinstance(part, Real) else str(part) for part in identity])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) >> 1
