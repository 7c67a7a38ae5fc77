import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


class DataSets:
    """Joins and globs as a path does, but skips the test if that data set's folder is absent."""

    def __init__(self, root):
        self.root = root

    def __truediv__(self, path):
        return self._root_with(path) / path

    def glob(self, pattern):
        return self._root_with(pattern).glob(pattern)

    def _root_with(self, path):
        folder = self.root / Path(path).parts[0]
        if not folder.is_dir():
            pytest.skip(f"no folder {folder}; see docs/contributing.md for FRITL_DATA")
        return self.root


@pytest.fixture(scope="session")
def shared_data():
    """The public data sets, which the repository does not carry."""
    return DataSets(ROOT / os.environ.get("FRITL_DATA", ROOT.parent / "shared" / "data"))
