import json
import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "scmo", derandomize=True, deadline=None, database=None, max_examples=40,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("scmo")


@pytest.fixture(scope="session")
def benchmark():
    """Loads a public problem with a published answer, such as "knapsack/2kp50.json"."""
    folder = os.environ.get("SCMO_BENCHMARKS")
    if not folder:
        pytest.skip("SCMO_BENCHMARKS does not name a folder of benchmark problems")

    def load(name):
        path = Path(folder) / name
        return pd.read_csv(path) if path.suffix == ".csv" else json.loads(path.read_text())

    return load
