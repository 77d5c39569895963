"""Panel letters, solvers' colours and the data that an item names."""

import numpy as np
import pandas as pd
import pytest

from lowdim import report
from lowdim.report._column import _narrowed
from lowdim.report._panels import letter_panels


def titles(axes):
    return [ax.get_title().replace(r"$\mathbf{", "").replace("}$", "") for ax in np.ravel(axes)]


def test_panels_are_lettered_by_rows_once_and_twins_and_colour_bars_are_not():
    fig, axes = report.subplots(2, 2)
    axes[0, 0].set_title("Error")
    twin = axes[0, 0].twinx()
    bar = fig.colorbar(axes[0, 1].imshow(np.eye(2)))
    for _ in range(2):
        assert letter_panels(fig, None) == ["a", "b", "c", "d"]
    assert titles(axes) == ["(a) Error", "(b)", "(c)", "(d)"]
    assert twin.get_title() == bar.ax.get_title() == ""


def test_a_lone_panel_has_no_letter_and_others_can_be_chosen():
    fig, ax = report.subplots()
    assert letter_panels(fig, None) == [] and ax.get_title() == ""
    fig, axes = report.subplots(2, 2)
    letter_panels(fig, axes[:, 0])
    assert titles(axes) == ["(a)", "", "(b)", ""]


def test_a_stacked_panel_keeps_its_letter_and_takes_its_columns_title():
    fig, axes = report.subplots(2, 2)
    axes[0, 0].set_title("Noisy")
    letter_panels(fig, None)
    _narrowed(fig)
    assert titles(axes) == ["(a) Noisy", "(b)", "(c) Noisy", "(d)"]


def test_a_solver_is_known_by_any_spelling():
    assert report.look("soft_impute") == report.look("Soft-Impute (rank 5)") != report.look("SVT")
    with pytest.raises(ValueError, match="no solver is called 'OMPP'"):
        report.look("OMPP")


def test_data_that_do_not_exist_are_refused():
    with pytest.raises(ValueError, match="uses names 'mri'"):
        report.table("a-table", pd.DataFrame({"a": [1]}), uses=["mri"])
