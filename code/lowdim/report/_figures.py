"""Figures in the book's style, for the ``glue:figure`` directive to number and caption."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from lowdim._core.notebook import check_id, glue
from lowdim.experiments import BuildContext
from lowdim.report._column import column_files
from lowdim.report._downloads import data_used, keep, render
from lowdim.report._looks import COLOURS, solver_named
from lowdim.report._panels import letter_panels


def subplots(
    nrows: int = 1, ncols: int = 1, *, width: float = 6.4, height: float = 3.2, **options: Any
) -> tuple[Figure, Any]:
    """Set the book's style and make a figure, ``width`` by ``height`` inches, with its axes.

    ``options`` go to Matplotlib's ``Figure.subplots``. The figure is not shown until `figure`.
    """
    matplotlib.style.use(Path(__file__).with_name("book.mplstyle"))
    mpl.rcParams["axes.prop_cycle"] = cycler(color=COLOURS)
    fig = Figure(figsize=(width, height), layout="constrained")
    return fig, fig.subplots(nrows, ncols, **options)


def _as_table(data: pd.DataFrame | pd.Series | Mapping[str, Any]) -> pd.DataFrame:
    if isinstance(data, Mapping):
        return pd.DataFrame({name: pd.Series(np.ravel(values)) for name, values in data.items()})
    frame = pd.DataFrame(data)
    return frame.reset_index() if any(frame.index.names) else frame


def _solver_colours(fig: Figure) -> list[tuple[str, str]]:
    """The colour of each line that is labelled with a solver's name."""
    labelled = [
        pair for ax in fig.axes for pair in zip(*ax.get_legend_handles_labels(), strict=True)
    ]
    lines = [
        (line.lines[0] if isinstance(line, ErrorbarContainer) else line, label)
        for line, label in labelled
    ]
    return [
        (name, to_hex(line.get_color()).upper())
        for line, label in lines
        if isinstance(line, Line2D) and (name := solver_named(label))
    ]


def figure(
    id: str,
    fig: Figure,
    *,
    data: pd.DataFrame | pd.Series | Mapping[str, Any] | None,
    panels: Sequence[Axes] | None = None,
    uses: Sequence[str] | None = None,
) -> None:
    """Show a figure under a permanent id.

    Parameters
    ----------
    id
        The figure's name and anchor.
    fig
        From `subplots`.
    data
        What was plotted: a table, or a dict of arrays (flattened by rows, of any lengths), or None
        for a diagram.
    panels
        The axes to letter (a), (b) and so on. By default all, row by row, if there are several.
    uses
        The third-party data in the figure, by the functions of `lowdim.datasets` that load them.
        Its citation carries their terms. By default, all that the page has named so far.

    Notes
    -----
    A build keeps the figure in ``_build/figures/<id>``: ``<id>.svg``, ``<id>.png`` and
    ``<id>-wide.pdf`` as on the page, ``<id>.pdf`` and ``<id>-column.svg`` laid out for one column,
    and ``<id>.csv``.
    """
    check_id(id)
    plotted = None if data is None else _as_table(data)
    record: dict[str, Any] = {"kind": "figure", "id": id} | data_used(uses)
    record |= {"panels": letter_panels(fig, panels), "solvers": _solver_colours(fig)}
    svg = render(fig, "svg")
    if build := BuildContext.current():
        engine = fig.get_layout_engine()
        fig.set_layout_engine(None)  # keeps the layout that the SVG found
        files = {".svg": svg, ".png": render(fig, "png"), "-wide.pdf": render(fig, "pdf")}
        fig.set_layout_engine(engine)
        record |= keep(build, id, files | column_files(fig), plotted)
    glue({"image/svg+xml": svg.decode(), "text/plain": f"<figure {id}>"}, record, show=True)
