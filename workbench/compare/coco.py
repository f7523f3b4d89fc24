"""Write a comparison on BBOB in the format that COCO's post-processor, cocopp, reads."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from urllib.parse import quote

import numpy as np
import xarray as xr

from workbench.files.atomic import write_text


def export_coco(data: xr.Dataset, folder: Path) -> None:
    """Write a folder for each method. Its index lists its files, so no earlier export's is read."""
    if "function" not in data or not data.function.all():
        raise ValueError("COCO's format holds BBOB alone. Compare on workbench.problems.bbob().")
    for label in data.optimizer.values.tolist():
        # As in a web address, so that no label can name another folder or end the header's quotes.
        name, index = re.sub(r"^\.", "%2E", quote(label, safe=" ()+")), []
        runs = data[["best", "evaluations"]].sel(optimizer=label)
        for (function, dimension), part in runs.groupby(["function", "dimension"]):
            part = part.stack(run=["problem", "trial"])
            gaps, counts = (part.best - part.minimum).values.T, part.evaluations.values.astype(int)
            stem = f"data_f{function}/workbench_f{function}_DIM{dimension}"
            lines = list(chain(*map(_run_lines, gaps, counts, part.minimum.values)))
            for suffix in (".dat", ".tdat"):
                write_text(folder / name / (stem + suffix), "".join(lines))
            ends = map("{}:{}|{:.1e}".format, part.instance.values, counts, np.fmin.reduce(gaps, 1))
            index.append(
                f"suite = 'bbob', funcId = {function}, DIM = {dimension}, Precision = 1.000e-08, "
                f"algId = '{name}', logger = 'bbob', data_format = 'bbob-new2'\n"
                f"% rbf-workbench, seed {data.attrs['seed']}\n{stem}.dat, {', '.join(ends)}\n"
            )
        write_text(folder / name / "workbench.info", "".join(index))


def _run_lines(gaps: np.ndarray, count: int, minimum: float) -> Iterator[str]:
    """Yield a header, and a line for the first evaluation, each improvement and the last."""
    yield f"% f evaluations | g evaluations | best noise-free fitness - Fopt ({minimum:.12e})\n"
    gaps = np.nan_to_num(gaps[: max(count, 1)], nan=np.inf)
    for row in np.union1d(np.flatnonzero(gaps[1:] < gaps[:-1]) + 1, [0, len(gaps) - 1]):
        yield f"{row + 1} 0 {gaps[row]:+.16e}" + f" {gaps[row] + minimum:+.9e}" * 2 + "\n"
