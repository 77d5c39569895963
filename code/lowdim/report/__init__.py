"""What a notebook puts on the page: numbers, claims, figures and tables, in one style."""

from lowdim.report._claims import Control, FalseClaim, claim, defer_failures, raise_failures
from lowdim.report._explorer import explorer
from lowdim.report._figures import figure, subplots
from lowdim.report._intervals import Interval, binomial_interval, mean_interval
from lowdim.report._layers import Layers, layered
from lowdim.report._looks import COLOUR_MAPS, COLOURS, LINES, MARKERS, SOLVERS, look
from lowdim.report._numbers import number, typeset
from lowdim.report._proofs import proof_graph
from lowdim.report._tables import table

__all__ = [
    "COLOURS",
    "COLOUR_MAPS",
    "LINES",
    "MARKERS",
    "SOLVERS",
    "Control",
    "FalseClaim",
    "Interval",
    "Layers",
    "binomial_interval",
    "claim",
    "defer_failures",
    "explorer",
    "figure",
    "layered",
    "look",
    "mean_interval",
    "number",
    "proof_graph",
    "raise_failures",
    "subplots",
    "table",
    "typeset",
]
