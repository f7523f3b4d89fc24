"""Versioned netCDF files."""

import contextlib
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from workbench.files.atomic import replacing

_CLASSIC = (b"CDF\x01", b"CDF\x02")


class Format(NamedTuple):
    name: str
    version: int


MODEL = Format("rbf-workbench model", 3)
HISTORY = Format("rbf-workbench history", 3)
REPRODUCTION = Format("rbf-workbench reproduction", 3)
COMPARISON = Format("rbf-workbench comparison", 2)


def write_dataset(dataset: xr.Dataset, path: Path, kind: Format) -> None:
    dataset = _with_storable_text(dataset.drop_encoding())
    dataset = dataset.assign_attrs(format=kind.name, format_version=kind.version)
    # Running minima repeat whole numbers, which deflate finds best when bytes are not shuffled.
    packed = {"zlib": True, "complevel": 6, "shuffle": False}
    encoding = {
        name: {"fletcher32": True}  # so that damage cannot pass for numbers
        | (packed if array.size > 256 else {})
        | {"chunksizes": (1,) * (array.ndim > 2) + array.shape[array.ndim > 2 :]}
        for name, array in dataset.data_vars.items()
        if array.dtype.kind in "fiu" and array.size and array.ndim
    }
    content: Any = io.BytesIO()  # HDF5 crashes the process if the disk fills under it
    dataset.to_netcdf(content, engine="h5netcdf", encoding=encoding)
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def storable(text: Any) -> Any:
    """Replace NUL and halves of characters, which a crashing program may print and netCDF refuses."""
    if not isinstance(text, str):
        return text
    return text.replace("\0", " ").encode(errors="replace").decode()


def _with_storable_text(dataset: xr.Dataset) -> xr.Dataset:
    texts = {
        name: array.copy(data=np.vectorize(storable, [object])(array).astype(array.dtype))
        for name, array in dataset.variables.items()
        if array.dtype.kind in "OU" and any(storable(text) != text for text in array.values.flat)
    }
    return dataset.assign(texts).assign_attrs({k: storable(v) for k, v in dataset.attrs.items()})


def is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"\x89HDF", *_CLASSIC)


@contextlib.contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """Open a dataset whose arrays are read when they are used, within the block."""
    with path.open("rb") as file:
        engine: Any = "scipy" if file.read(4) in _CLASSIC else "h5netcdf"
    try:
        dataset = xr.open_dataset(path, engine=engine)
    except (OSError, ValueError, KeyError, RuntimeError, IndexError, TypeError) as error:
        raise _damaged(path) from error
    try:
        with dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise _damaged(path) from error


def read_dataset(path: Path, *kinds: Format) -> xr.Dataset:
    """Load a dataset of any of these kinds whole, so that the file is closed again."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    with open_netcdf(path) as dataset:
        readable = dict(kinds).get(str(dataset.attrs.get("format")))
        if readable is None:
            wanted = kinds[0].name if len(kinds) == 1 else "rbf-workbench file"
            raise ValueError(f"{path} is a netCDF file, but not an {wanted}.")
        if (version := dataset.attrs.get("format_version", 0)) > readable:
            raise too_new(path, version, readable)
        for text in dataset.attrs.values():  # many are JSON, whose readers could not name the file
            with contextlib.suppress(TypeError, ValueError):
                json.loads(text)  # a RecursionError is a RuntimeError, and so counts as damage
        return dataset.load()


def too_new(path: Path, version: int, readable: int) -> ValueError:
    return ValueError(
        f"{path} has format version {version}, and this rbf-workbench reads up to {readable}. "
        "Upgrade it to open the file."
    )


def _damaged(path: Path) -> ValueError:
    return ValueError(f"{path} is not a netCDF-4 file, or is damaged or cut short.")
