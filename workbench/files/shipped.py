"""The notebooks and data that come with the package."""

from pathlib import Path

import pandas as pd

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package; a checkout keeps them beside it.
ROOT = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parent


def notebook_path(name: str) -> Path:
    return ROOT / "notebooks" / f"{name}.ipynb"


def published(name: str) -> pd.DataFrame:
    """Figures from a paper, indexed by the table's first column."""
    return pd.read_csv(ROOT / "data" / "published" / f"{name}.csv", index_col=0)
