"""Computed tables, for the ``glue:table`` directive to number and caption."""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from lowdim._core.notebook import check_id, glue
from lowdim.experiments import BuildContext
from lowdim.report._downloads import data_used, keep
from lowdim.report._numbers import typeset
from lowdim.report._tabular import table_files


def _line(cells: Iterable[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def _are_figures(cells: list[str]) -> bool:
    """Whether these texts are such as "3 of 4" or "3.69 ± 0.34", which align as numbers do."""
    return all(re.fullmatch(r"[–−+]?(\d(\W|\d|of|to)*)?", cell) for cell in cells)


def table(
    id: str,
    frame: pd.DataFrame,
    *,
    formats: Mapping[str, str] | None = None,
    uses: Sequence[str] | None = None,
) -> None:
    """Show ``frame``, without its index, under a permanent id.

    Parameters
    ----------
    id
        The table's name and anchor.
    frame
        Headers and text cells are Markdown, and may hold ``$maths$``. A gap is shown as a dash.
    formats
        A Python format for each numeric column that needs one; see `typeset`.
    uses
        The third-party data in the table, as for `figure`.

    Notes
    -----
    A build keeps the table in ``_build/figures/<id>``: as shown, in PDF, SVG, PNG and LaTeX, and
    unrounded in CSV.
    """
    check_id(id)
    formats = formats or {}
    if unknown := set(formats) - set(frame.columns):
        raise ValueError(f"formats names {sorted(unknown)}, which table '{id}' does not have")
    columns = [
        ["–" if pd.isna(value) else typeset(value, formats.get(name)) for value in column]
        for name, column in frame.items()
    ]
    rule = [
        "--:" if pd.api.types.is_numeric_dtype(kind) or _are_figures(cells) else ":--"
        for kind, cells in zip(frame.dtypes, columns, strict=True)
    ]
    rows = [list(map(str, frame.columns)), *map(list, zip(*columns, strict=True))]
    lines = [_line(rows[0]), _line(rule), *map(_line, rows[1:])]
    record = {"kind": "table", "id": id} | data_used(uses)
    if build := BuildContext.current():
        record |= keep(build, id, table_files(rows, [mark == "--:" for mark in rule]), frame)
    glue({"text/markdown": "\n".join(lines)}, record, show=True)
