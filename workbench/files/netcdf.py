"""Versioned netCDF files."""

from pathlib import Path
from typing import NamedTuple

import xarray as xr

from workbench.files.atomic import replacing


class Format(NamedTuple):
    name: str
    version: int


def write_dataset(dataset: xr.Dataset, path: Path, kind: Format) -> None:
    dataset = dataset.drop_encoding().assign_attrs(format=kind.name, format_version=kind.version)
    # Running minima repeat whole numbers, which deflate finds best when bytes are not shuffled.
    packed = {"zlib": True, "complevel": 6, "shuffle": False}
    encoding = {
        name: packed | {"chunksizes": (1,) * (array.ndim > 2) + array.shape[array.ndim > 2 :]}
        for name, array in dataset.data_vars.items()
        if array.dtype.kind in "fiu" and array.size > 256
    }
    with replacing(path) as draft:
        dataset.to_netcdf(draft, engine="h5netcdf", encoding=encoding)


def read_dataset(path: Path, kind: Format) -> xr.Dataset:
    """Loaded whole, so that the file is closed again."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        dataset = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise ValueError(f"{path} is not a netCDF-4 file, or is damaged or cut short.") from error
    if dataset.attrs.get("format") != kind.name:
        raise ValueError(f"{path} is a netCDF file, but not an {kind.name}.")
    if (version := dataset.attrs.get("format_version", 0)) > kind.version:
        raise ValueError(
            f"{path} has format version {version}, and this rbf-workbench reads up to "
            f"{kind.version}. Upgrade it to open the file."
        )
    return dataset
