"""Hands a notebook's results to one of the website's interactive explorers."""

import base64
import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from lowdim._core.notebook import glue

# Jupyter has no renderer for this type, so it shows the still picture that comes with it.
EXPLORER_MIME = "application/vnd.lowdim.explorer"


def _plain(value: Any) -> Any:
    """What stands in JSON for a value that JSON does not have."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return value.tolist()
    if isinstance(value, pd.DataFrame):
        return value.to_dict("records")
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, Image.Image):
        png = io.BytesIO()
        value.save(png, format="png")
        return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    raise ValueError(f"it holds a {type(value).__name__}")


def explorer(id: str, data: Mapping[str, Any], *, still: Figure) -> None:
    """Give an explorer its data. The ``explorer`` directive, with the same id, places it.

    This page must show it, and any other may.

    Parameters
    ----------
    id
        The explorer's name, which is that of its form in ``book/_explorers/forms``.
    data
        What its script looks up: finite numbers, text, lists and dicts; arrays, which become
        nested lists; tables, which become lists of rows; bytes, which become Base64; and Pillow
        images, which become PNG.
    still
        From `subplots`. Jupyter, which does not run the explorer, shows this instead.
        Tag the cell ``remove-output`` to keep it off the website.
    """
    try:
        text = json.dumps(dict(data), default=_plain, allow_nan=False, separators=(",", ":"))
    except (TypeError, ValueError) as error:
        raise ValueError(f"data cannot be written as JSON: {error}") from None
    svg = io.StringIO()
    still.savefig(svg, format="svg", metadata={"Date": None})
    bundle = {"image/svg+xml": svg.getvalue(), "text/plain": f"<explorer {id}>"}
    glue(bundle | {EXPLORER_MIME: text}, {"kind": "explorer", "id": id}, show=True)
