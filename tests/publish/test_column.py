"""A figure laid out for one column keeps its content, and nothing in it collides."""

import copy
import io
from itertools import combinations

import numpy as np
import pytest
from pypdf import PdfReader

from lowdim.report import subplots
from lowdim.report._column import COLUMN, _narrowed, column_files


@pytest.fixture
def wide():
    fig, axes = subplots(1, 3, sharey=True)
    for ax in axes:
        ax.plot(np.eye(6), label=[f"a long name for curve {at}" for at in range(6)])
    axes[0].set_ylabel("error")
    axes[1].set_title("a title about $a + b$ that goes on " * 3)
    fig.legend(handles=axes[0].lines, loc="outside lower center", ncols=4)
    return fig


def test_panels_are_stacked_with_their_labels_and_fit(wide):
    narrow = _narrowed(copy.deepcopy(wide))
    narrow.draw_without_rendering()
    assert [ax.get_subplotspec().get_geometry()[:3] for ax in narrow.axes] == [
        (3, 1, at) for at in range(3)
    ]
    assert all(ax.get_ylabel() == "error" and ax.get_yticklabels() for ax in narrow.axes)
    assert narrow.axes[1].get_title().split() == wide.axes[1].get_title().split()
    parts = [*narrow.axes, narrow.legends[0]]
    assert not any(a.get_tightbbox().overlaps(b.get_tightbbox()) for a, b in combinations(parts, 2))
    for box in (narrow.legends[0].get_window_extent(), narrow.axes[1].title.get_window_extent()):
        assert box.x0 >= 0 and box.x1 <= narrow.bbox.x1


def test_the_pdf_is_one_column_wide_and_the_figure_is_untouched(wide):
    page = PdfReader(io.BytesIO(column_files(wide)[".pdf"])).pages[0]
    assert page.mediabox.width == pytest.approx(72 * COLUMN)
    assert page.extract_text().count("a long name") == 6
    assert wide.get_figwidth() == 6.4 and wide.axes[1].get_ylabel() == ""


def test_each_colour_bar_follows_its_panel():
    fig, axes = subplots(1, 3, height=2.3)
    for ax in axes:
        fig.colorbar(ax.imshow(np.eye(5)), ax=ax, shrink=0.6)
    fig.draw_without_rendering()
    narrow = _narrowed(fig)
    narrow.draw_without_rendering()
    for panel, bar in zip(narrow.axes[:3], narrow.axes[3:], strict=True):
        assert panel.bbox.y0 < bar.bbox.y0 < bar.bbox.y1 < panel.bbox.y1
        assert panel.bbox.x1 < bar.bbox.x0
