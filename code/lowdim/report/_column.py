"""Lays a figure out again for one column of a journal.

Shrunk from the page's width to a column's, 9 point type would be under 5 points. So the figure is
set on a narrower canvas with the same type: panels side by side are stacked, long titles are
broken, and legends are folded or moved off the data. That canvas is then reduced to the column.
"""

import copy
import io
import math
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.legend import Legend
from matplotlib.offsetbox import HPacker, VPacker
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation
from pypdf import PdfWriter

from lowdim.report._downloads import render
from lowdim.report._panels import without_letter

COLUMN = 3.4  # inches
_CANVAS = 4.4  # inches, so that 9 point type is reduced to 7
_SMALLEST = 8.5  # points on the canvas, and over 6.5 in the column
_TALLEST = 10.5  # inches of canvas, which still leave room for a caption
# Inches, set by eye on the book's figures: what a legend or a title leaves free of the canvas, what
# a label may overhang its panel, and what the ticks and label of a panel's axis take.
_LEGEND_MARGIN, _TITLE_MARGIN = 0.15, 0.1
_OVERHANG_ALONG, _OVERHANG_UP = 0.15, 0.4
_X_LABELS, _Y_LABELS = 0.25, 0.7
_STACKED = 0.88  # of its height, for a panel that gains width by being stacked
_MANY_TICKS = 12  # a panel with more has no height to spare


def column_files(fig: Figure) -> dict[str, bytes]:
    """A PDF that is `COLUMN` inches wide, and an SVG for phones. ``fig`` is left as it was."""
    narrow = _narrowed(copy.deepcopy(fig))
    writer = PdfWriter(clone_from=io.BytesIO(render(narrow, "pdf")))
    narrow.set_layout_engine(None)  # keeps the layout that the PDF found
    writer.pages[0].scale_by(COLUMN / narrow.get_figwidth())
    writer.pages[0].compress_content_streams()
    file = io.BytesIO()
    writer.write(file)
    return {".pdf": file.getvalue(), "-column.svg": render(narrow, "svg")}


def _narrowed(fig: Figure) -> Figure:
    FigureCanvasAgg(fig)
    width, height = fig.get_size_inches()
    if width <= _CANVAS:
        return fig
    panels = [ax for ax in fig.axes if ax.get_subplotspec() is not None]
    for text in fig.findobj(Text):
        text.set_fontsize(max(float(text.get_fontsize()), _SMALLEST))
    fig.set_size_inches(_CANVAS, _restack(fig, panels, width, height))
    for shared in fig.legends:
        _grow(fig, _fold(shared, _CANVAS - _LEGEND_MARGIN))
    for text in fig.texts:
        if text.get_rotation() == 0:
            _break(text, _CANVAS - _TITLE_MARGIN)
    for ax in panels:
        legend = ax.get_legend()
        if legend and ax.axison and not ax.bbox.padded(5).contains(*_box(legend).corners().mean(0)):
            _put_below(ax, legend)
    _lay_out(fig)
    settled = _arrangement(fig)
    for ax in panels:
        room = ax.get_position(original=True).width * _CANVAS
        for text in (*_titles(ax), ax.xaxis.label):
            _break(text, room + _OVERHANG_ALONG)
        _break(ax.yaxis.label, _inches(ax).height + _OVERHANG_UP)
        if (legend := ax.get_legend()) and ax.axison and _obstructs(legend, ax):
            legend.set_loc("best")
            if _obstructs(legend, ax):
                _put_below(ax, legend)
        _slant_ticks(ax)
    if _arrangement(fig) == settled:
        fig.set_layout_engine(None)  # saves laying it out again, which is most of the cost
    return fig


def _arrangement(fig: Figure) -> tuple[float, list[tuple[str, float]]]:
    """What can call for a new layout: the height, and the texts that are broken or slanted."""
    texts = [text for text in fig.findobj(Text) if "\n" in text.get_text() or text.get_rotation()]
    return fig.get_figheight(), [(text.get_text(), text.get_rotation()) for text in texts]


def _lay_out(fig: Figure) -> None:
    if engine := fig.get_layout_engine():
        engine.execute(fig)
    for ax in fig.axes:
        ax.apply_aspect()


def _box(artist: Any) -> Any:
    return artist.get_window_extent()


def _inches(artist: Any) -> Any:
    return _box(artist).transformed(artist.figure.dpi_scale_trans.inverted())


def _grow(fig: Any, inches: float) -> None:
    fig.set_figheight(fig.get_figheight() + inches)


def _titles(ax: Axes) -> list[Text]:
    titles = [ax.get_title(side) for side in ("left", "center", "right")]
    texts = [child for child in ax.get_children() if isinstance(child, Text)]
    return [text for text in texts if text not in ax.texts and text.get_text() in titles]


def _restack(fig: Figure, panels: list[Any], width: float, height: float) -> float:
    """Put the panels in fewer columns, and return the height that they then need.

    One row is wrapped in reading order. Several are transposed, so that each stays together.
    """
    grids = {ax.get_subplotspec().get_gridspec() for ax in panels}
    rows, columns = next(iter(grids)).get_geometry() if len(grids) == 1 else (1, 1)
    if columns == 1:
        fixed = all(ax.get_aspect() != "auto" for ax in panels)
        return height * (_CANVAS / width) ** 0.5 if fixed else height
    spans = [(ax.get_subplotspec().rowspan, ax.get_subplotspec().colspan) for ax in panels]
    simple = all(len(down) == len(along) == 1 for down, along in spans)
    pictures = all(not ax.axison or ax.name == "3d" or not len(ax.get_xticks()) for ax in panels)
    if simple and (rows == 1 or rows == columns == 2):
        across = 1 if columns <= 2 or (columns == 3 and not pictures) else math.ceil(columns / 2)
        places: list[Any] = [divmod(r[0] * columns + c[0], across) for r, c in spans]
        shape = (math.ceil(rows * columns / across), across)
    elif rows < columns:
        places = [(slice(c.start, c.stop), slice(r.start, r.stop)) for r, c in spans]
        shape = (columns, rows)
    else:
        return height
    _label_every_panel(panels, titles=shape[1] == 1)
    grid = GridSpec(*shape, figure=fig)
    for ax, place in zip(panels, places, strict=True):
        ax.set_subplotspec(grid[place])
        # A colour bar left behind would count as a margin so wide that the layout collapses.
        for bar in (each.colorbar for each in (*ax.images, *ax.collections) if each.colorbar):
            bar.ax.set_position(ax.get_position(original=True))
            bar.ax.set_in_layout(True)
    each = height / rows
    if pictures:
        each *= min(1.0, (_CANVAS / shape[1]) / (width / columns))
    elif rows == 1 and not any(len(ax.get_yticks()) > _MANY_TICKS for ax in panels):
        each *= _STACKED
    elif rows > 1:
        each += _X_LABELS  # which the panels shared
    return min(_TALLEST, each * shape[0])


def _label_every_panel(panels: list[Any], *, titles: bool) -> None:
    """Give each panel the labels that it took from a neighbour, which it is about to lose."""
    for ax in panels:
        place = ax.get_subplotspec()
        if not ax.axison or ax.name == "3d":
            continue
        row = [a for a in panels if a.get_subplotspec().rowspan == place.rowspan]
        column = [a for a in panels if a.get_subplotspec().colspan == place.colspan]
        for name, line, side in (("x", column[::-1], "bottom"), ("y", row, "left")):
            axis, first = getattr(ax, f"{name}axis"), getattr(line[0], f"{name}axis")
            if not len(axis.get_ticklocs()) or axis.get_label_position() != side:
                continue
            if getattr(ax, f"get_shared_{name}_axes")().joined(ax, line[0]):
                axis.set_tick_params(which="both", **{f"label{side}": True})
                axis.offsetText.set_visible(True)
            elif any(label.get_text()[:1].isalpha() for label in axis.get_ticklabels()):
                continue  # its ticks are names, so it had no use for a label
            axis.set_label_text(axis.get_label_text() or first.get_label_text())
            axis.label.set_visible(True)
        if titles and not without_letter(ax.get_title()):
            ax.title.set_text(f"{ax.get_title()} {without_letter(column[0].get_title())}".strip())


def _break(text: Text, room: float) -> None:
    """Break a title or label that is longer than ``room`` inches, but never inside mathematics."""
    if not text.get_text():
        return
    box, original = _inches(text), text.get_text()
    if (box.height if text.get_rotation() == 90 else box.width) <= room:
        return
    rotation, lines = text.get_rotation(), [""]
    text.set_rotation(0)
    for word in re.findall(r"(?:\$[^$]*\$|\S)+", original):
        text.set_text(longer := f"{lines[-1]} {word}".strip())
        if lines[-1] and _inches(text).width > room:
            lines.append(word)
        else:
            lines[-1] = longer
    text.set(text="\n".join(lines), rotation=rotation)


def _fold(legend: Legend, room: float, columns: int | None = None) -> float:
    """Give the legend as many of its columns as fit in ``room``. Returns the height gained."""
    before = _inches(legend).height
    packs: Any = legend.findobj(HPacker)[-1].get_children()
    entries = [entry for pack in packs for entry in pack.get_children()]
    gap = packs[0].sep
    for count in range(columns or len(packs), 0, -1):
        each = math.ceil(len(entries) / count)
        packs[:] = [
            VPacker(pad=0, sep=gap, align="baseline", children=entries[at : at + each])
            for at in range(0, len(entries), each)
        ]
        for pack in packs:
            pack.set_figure(legend.figure)
        if _inches(legend).width <= room:
            break
    return _inches(legend).height - before


def _put_below(ax: Axes, legend: Legend) -> None:
    fig: Any = ax.figure
    drop = (ax.bbox.y0 - (ax.xaxis.get_tightbbox() or ax.bbox).y0) / fig.dpi
    place: Any = ax.get_subplotspec()
    _fold(legend, _CANVAS / place.get_gridspec().ncols - _Y_LABELS, columns=3)
    legend.set_loc("upper center")
    legend.set_bbox_to_anchor(
        (0.5, 0), ax.transAxes + ScaledTranslation(0, -drop, fig.dpi_scale_trans)
    )
    legend.set_in_layout(True)
    _grow(fig, _inches(legend).height)


def _obstructs(legend: Legend, ax: Axes) -> bool:
    """Whether a legend inside the panel sticks out of it, or lies on its data or its notes."""
    box = _box(legend).padded(-3)
    if not ax.bbox.contains(*box.corners().mean(0)):
        return False
    if box.width > ax.bbox.width or any(box.overlaps(_box(text)) for text in ax.texts):
        return True
    scatters = [each for each in ax.collections if isinstance(each, PathCollection)]
    points = [each.get_offset_transform().transform(each.get_offsets()) for each in scatters]
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() == "None":
            points.append(np.asarray(path.vertices))
        elif len(path) > 1 and path.intersects_bbox(box, filled=False):
            return True
    bars = [bar for bars in ax.containers for bar in bars if bar in ax.patches]
    return any(map(box.count_contains, points)) or any(box.overlaps(_box(bar)) for bar in bars)


def _slant_ticks(ax: Axes) -> None:
    """Slant the labels along the bottom if they touch."""
    if not ax.axison or ax.name == "3d":
        return
    low, high = sorted(ax.get_xlim())
    labels = [
        t for t in ax.get_xticklabels() if t.get_text() and low <= t.get_position()[0] <= high
    ]
    boxes = [_box(label).padded(1) for label in labels if label.get_rotation() == 0]
    if any(boxes[at].overlaps(boxes[at + 1]) for at in range(len(boxes) - 1)):
        for label in ax.get_xticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
