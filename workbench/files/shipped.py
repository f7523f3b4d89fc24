"""The notebooks and data that come with the package."""

from pathlib import Path

import pandas as pd
import xarray as xr

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package; a checkout keeps them beside it.
ROOT = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parent


def notebook_path(name: str) -> Path:
    return ROOT / "notebooks" / f"{name}.ipynb"


def published(name: str) -> pd.DataFrame:
    """Return figures from a paper, indexed by the table's first column."""
    return pd.read_csv(ROOT / "data" / "published" / f"{name}.csv", index_col=0)


def with_meanings(data: xr.Dataset, paper: str) -> xr.Dataset:
    """Give the variables their `long_name` and `units`. A paper's own row overrides one for "all"."""
    data, rows = data.copy(), published("variables").fillna("").loc[["all", paper]]
    for name, words in rows.set_index("variable").iterrows():
        if name in data.variables:
            data.variables[name].attrs.update(words[words != ""])
    return data
