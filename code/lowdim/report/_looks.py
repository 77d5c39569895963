"""The colours of the book: one for each solver, and one map for each kind of quantity."""

import re

import matplotlib as mpl
from matplotlib.colors import Colormap, LinearSegmentedColormap

# Okabe and Ito's palette, which the common kinds of colour blindness leave distinct.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))

_BLUE, _RED, _GREEN, _PINK, _ORANGE, _SKY, _, _GREY = COLOURS
_INDIGO, _WINE, _OLIVE, _TEAL, _BROWN = "#332288", "#882255", "#999933", "#44AA99", "#8C510A"

# There are more solvers than distinct colours, so two share one only if they share no figure.
SOLVERS = {
    "basis pursuit": (_BLUE, "o"),
    "Lasso": (_INDIGO, "p"),
    "OMP": (_RED, "s"),
    "CoSaMP": (_GREEN, "^"),
    "subspace pursuit": (_PINK, "D"),
    "IHT": (_ORANGE, "v"),
    "HTP": (_SKY, "P"),
    "basic thresholding": (_OLIVE, "X"),
    "ISTA": (_WINE, "<"),
    "FISTA": (_TEAL, ">"),
    "LARS": (_BROWN, "d"),
    "total variation": (_BROWN, "h"),
    "minimum ℓ2": (_GREY, "*"),
    "complete": (_BLUE, "o"),
    "complete_ratings": (_INDIGO, "p"),
    "nuclear norm": (_WINE, "p"),
    "robust PCA": (_WINE, "h"),
    "PFBS": (_OLIVE, "X"),
    "SVT": (_BROWN, "<"),
    "soft-impute": (_TEAL, ">"),
    "ARLS": (_SKY, "s"),
    "AIRWLS": (_GREEN, "^"),
    "FARLS": (_ORANGE, "D"),
    "FAIRWLS": (_RED, "v"),
    "VSBL": (_PINK, "P"),
    "SVP": (_ORANGE, "s"),
    "OptSpace": (_PINK, "D"),
    "ScaledGD": (_SKY, "v"),
    "Riemannian CG": (_RED, "P"),
    "GNMR": (_INDIGO, "X"),
    "SGD": (_OLIVE, "*"),
    "ALS": (_BROWN, "h"),
    "MatrixIRLS": (_TEAL, "d"),
}
_ALIASES = {
    "BP": "basis pursuit",
    "SP": "subspace pursuit",
    "TV": "total variation",
    "convex": "nuclear norm",
    "scaled gradient": "ScaledGD",
    "stochastic gradient": "SGD",
}

_SUCCESS = ["#14284b", "#24598c", "#5b9cc0", "#c3dfe0", "#fcf8ec"]
_MISSING = "#b4b4b4"
COLOUR_MAPS: dict[str, Colormap] = {
    "probability": LinearSegmentedColormap.from_list("probability", _SUCCESS).with_extremes(
        bad=_MISSING
    ),
    "signed": mpl.colormaps["RdBu_r"].with_extremes(bad=_MISSING),
    "magnitude": mpl.colormaps["magma"].with_extremes(bad=_MISSING),
    "image": mpl.colormaps["gray"],
}


def _spelling(name: str) -> str:
    return re.sub(r"[-_` ]", "", name).lower()


_NAMES = {_spelling(name): _ALIASES.get(name, name) for name in (*SOLVERS, *_ALIASES)}


def solver_named(label: str) -> str | None:
    """The solver that a label names, alone or before a comma or a bracket."""
    return _NAMES.get(_spelling(re.split(r"[,(:]", label)[0]))


def look(solver: str) -> dict[str, str]:
    """The colour and the marker that a solver has in every figure, as arguments of ``plot``.

    Parameters
    ----------
    solver
        A name in ``SOLVERS``. Case, hyphens and underscores do not count, nor does whatever
        follows a comma or a bracket.

    Examples
    --------
    >>> look("basis_pursuit")
    {'color': '#0072B2', 'marker': 'o'}
    """
    if (name := solver_named(solver)) is None:
        raise ValueError(f"no solver is called {solver!r}; the names are {', '.join(SOLVERS)}")
    colour, marker = SOLVERS[name]
    return {"color": colour, "marker": marker}
