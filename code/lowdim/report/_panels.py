"""Letters the panels of a figure, so that a caption holds however they are laid out."""

import re
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_LETTER = re.compile(r"^(\$\\mathbf\{\([a-z]+\)\}\$|\([a-z]\)) *")


def without_letter(title: str) -> str:
    return _LETTER.sub("", title)


def _panels(fig: Figure) -> list[Axes]:
    """One set of axes for each place in the grid, row by row. Twins and colour bars are not."""
    places: dict[tuple[float, float], Axes] = {}
    for ax in fig.axes:
        place: Any = ax.get_subplotspec()
        drawn = ax.axison or ax.has_data() or ax.texts
        if place is not None and ax.get_label() != "<colorbar>" and ax.get_visible() and drawn:
            box = place.get_position(fig)
            places.setdefault((-round(box.y1, 2), round(box.x0, 2)), ax)
    return [places[place] for place in sorted(places)]


def letter_panels(fig: Figure, panels: Sequence[Axes] | None) -> list[str]:
    """Begin each panel's title with its letter, and return the letters."""
    chosen = _panels(fig) if panels is None else list(panels)
    if len(chosen) < 2:
        return []
    letters = [chr(ord("a") + at % 26) * (1 + at // 26) for at in range(len(chosen))]
    for letter, ax in zip(letters, chosen, strict=True):
        title = without_letter(ax.get_title() or ax.get_title("left"))
        if ax.get_title("left"):
            ax.set_title("", loc="left")
        ax.title.set(text=rf"$\mathbf{{({letter})}}$ {title}".strip(), x=0, ha="left")
    return letters
