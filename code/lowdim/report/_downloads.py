"""The files of a figure or a table that a build keeps, and the state of the code that made them."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from lowdim import datasets
from lowdim._core.files import write_atomically
from lowdim._core.provenance import code_state
from lowdim.experiments import BuildContext

_COORDINATES = re.compile(rb' [dxy]="[^"]*"')
_FINE = re.compile(rb"(\.\d\d)\d+")
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def render(fig: Figure, format: str) -> bytes:
    """The figure as "svg", "pdf" or "png", the same bytes each time."""
    file = io.BytesIO()
    dpi = 200 if format == "svg" else 300  # of pictures, for a screen and for print
    # TrueType (42), as journals ask. The book's style says so too, but a figure may not use it.
    with mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "lowdim"}):
        fig.savefig(file, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    if format == "svg":  # a hundredth of a point is finer than any screen, and saves a third
        return _COORDINATES.sub(lambda found: _FINE.sub(rb"\1", found[0]), file.getvalue())
    return file.getvalue()


def data_used(uses: Sequence[str] | None) -> dict[str, list[str]]:
    """The part of an item's record that names its third-party data."""
    if uses is None:
        return {}
    names = [uses] if isinstance(uses, str) else list(uses)
    if unknown := [name for name in names if name not in datasets.__all__]:
        raise ValueError(f"uses names {unknown[0]!r}, which is no function of lowdim.datasets")
    return {"uses": names}


def keep(
    build: BuildContext, id: str, files: dict[str, bytes], data: pd.DataFrame | None
) -> dict[str, Any]:
    """Leave just ``files``, keyed by their endings, in the id's folder; return the code's state."""
    if data is not None:
        files = files | {".csv": data.to_csv(index=False, lineterminator="\n").encode()}
    folder = Path(build.figures) / id
    for ending, content in files.items():
        write_atomically(folder / f"{id}{ending}", content)
    for path in folder.glob(f"{id}*"):
        if path.name.removeprefix(id) not in files:
            path.unlink()
    return code_state(Path(build.results).parents[1])
