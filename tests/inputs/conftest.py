import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb


@pytest.fixture
def frame():
    """Sixty rows with an accent and a space in the names, and one column of whole numbers."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "Größe": rng.normal(size=60),
            "body mass": rng.uniform(500, 9000, 60).round(2),
            "count": rng.integers(1, 5000, 60),
        }
    )


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, exactly as given, and returns its path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def model():
    return fb.simulate(variables=4, rows=1000, indegree=0.75, latent_ratio=0, seed=1)
