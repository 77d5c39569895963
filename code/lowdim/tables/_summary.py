"""The report on a completion, in words."""

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from lowdim.tables._model.choice import Choice
from lowdim.tables._model.held_out import LEAST_TESTED
from lowdim.tables._model.methods import OWN_UNITS

if TYPE_CHECKING:
    from lowdim.tables._completed import Completed

_DESCRIPTIONS = {
    "mixture": "mixtures of Gaussians, each near a subspace of its own",
    "bayes": "low rank, with an offset and a unit for each column",
    "unscaled": "low rank, on the values as they are",
    "ratings": "offsets and factors on one scale, clipped to the observed range",
    "offsets": "a mean plus row and column offsets",
    "means": "the mean of each column",
}
_SUBJECTS = {"mixture": "The mixture", "offsets": "The offset model"}
_TRANSFORMS = {"log": "logarithms", "logit": "logits"}
_MEASURES = {"units": "", "logarithms": " in logarithms", "share wrong": " wrong"}
_MOST_LINES, _WORST = 12, 3  # columns that get a line each; if there are more, those named
_UNHELPED = "Not helped"
_NOTICEABLE = 1.005  # a widening that shows in two decimals


def listed(labels: Any) -> str:
    """The first few labels, for a message."""
    more = f" and {len(labels) - 5:,} more" if len(labels) > 5 else ""
    return ", ".join(repr(label) for label in pd.Index(labels[:5]).tolist()) + more


def summary(result: "Completed", choice: Choice, count: int, factors: int, by_column: bool) -> str:
    """The report on a fit to `count` values, with so many `factors` if they are ratings."""
    (n1, n2), m, test = result.shape, count, result.held_out
    rank = "not estimated by this method" if result.rank is None else str(result.rank)
    if result.method == "ratings":
        rank = f"{factors} factors besides the offsets (set, not estimated)"
    if result.method in OWN_UNITS:
        mixed = result.method == "mixture"
        rank += (
            ", from the correlations of the columns" if mixed else ", besides the column offsets"
        )
        noise = f"{100 * result.relative_noise:.3g}% of a column's standard deviation (median)"
    else:
        noise = f"{result.noise.max():.3g}"
    lines = [
        ("Data", f"{n1:,} rows, {n2:,} columns, {m:,} values ({100 * m / (n1 * n2):.3g}%)"),
        ("Method", f"{result.method}: {_DESCRIPTIONS[result.method]}"),
        *(_scales(result.columns) if by_column else ()),
        ("Rank", rank),
        ("Noise", noise),
    ]
    if test:
        unit = ", in column standard deviations" if test.standardised else ""
        errors = f"{test.error:#.3g} for {choice.tried}, {test.baseline:#.3g} for column means"
        if test.overall is not None:
            errors += f", {test.overall:#.3g} for the overall mean"
        lines.append(("Held-out error", f"{errors} (RMS of {test.count:,} entries{unit})"))
        lines += [line for line in _by_column(result.columns) if by_column or line[0] == _UNHELPED]
    if test and result.method == choice.tried and not choice.model.inner.spare:
        bars = f"95% intervals held {test.coverage:.0%} of those entries"
        if test.widening > _NOTICEABLE:
            bars += f", so standard deviations are widened {test.widening:.2f} times"
        lines.append(("Error bars", bars))
    lines += [("Verdict", _judgement(result, choice)), *(("Note", note) for note in result.notes)]
    return "\n".join(
        textwrap.fill(
            text, 100, initial_indent=f"{name and name + ':':16}", subsequent_indent=" " * 16
        )
        for name, text in lines
    )


def _scales(columns: pd.DataFrame) -> list[tuple[str, str]]:
    measured = columns[columns["kind"] == "measurement"]
    parts = []
    for name, words in _TRANSFORMS.items():
        if len(labels := measured.index[measured["transform"] == name]):
            parts.append(f"{words} of {'all' if len(labels) == len(measured) else listed(labels)}")
    return [("Fitted on", "; ".join(parts))] if parts else []


def _by_column(columns: pd.DataFrame) -> list[tuple[str, str]]:
    """A line for each tested column or, for a wide table, the median and the worst."""
    tested, lines = columns[columns["tested"] > 0], []
    judged = tested[tested["helped"].notna() & (tested["baseline"] > 0)]
    if len(tested) <= _MOST_LINES:
        for label, row in tested.iterrows():
            category = row["kind"] == "category"
            form, rival = (".0%", "commonest level") if category else (".3g", "mean")
            error = f"{row['error']:{form}}{_MEASURES[row['measure']]}"
            lines.append(
                f"{label}: error {error}, against {row['baseline']:{form}} for its {rival}"
            )
    elif len(judged):
        ratios = (judged["error"] / judged["baseline"]).sort_values(ascending=False)
        worst = ", ".join(
            f"{label!r} ({ratio:.2g})" for label, ratio in ratios.head(_WORST).items()
        )
        lines.append(
            f"the error is {ratios.median():.2g} times that of the column's mean (median of "
            f"{len(ratios):,}); the worst are {worst}"
        )
    result = [("" if k else "By column", line) for k, line in enumerate(lines)]
    if len(unhelped := judged.index[~judged["helped"].to_numpy(dtype=bool)]):
        result.append((_UNHELPED, listed(unhelped)))
    return result


def _judgement(result: "Completed", choice: Choice) -> str:
    if choice.tried == "means":
        return "Column means were asked for, so low rank was not tried."
    if spare := choice.model.inner.spare:
        return f"Low rank helps: it fits every value exactly, with {spare:,} values to spare."
    if result.held_out is None and not choice.model.inner.columns.spread.any():
        return "Untested: no column has two different values, so there is nothing to predict."
    if result.held_out is None:
        return (
            f"Untested: under {LEAST_TESTED} entries could be held out, so nothing "
            "checks the filled values or their error bars."
        )
    (low, high), rival = result.held_out.ratio_interval, "column means"
    if (overall := result.held_out.overall_interval) and overall[1] > high:
        (low, high), rival = overall, "the overall mean"
    subject = _SUBJECTS.get(choice.tried, "Low rank")
    span = f"{low:.2f}" if f"{low:.2f}" == f"{high:.2f}" else f"{low:.2f} to {high:.2f}"
    ratio = f"its error is {span} times that of {rival} (95% interval)."
    if result.verdict == "helps":
        return f"{subject} helps: {ratio}"
    finding = "does not help" if result.verdict != "unclear" else "does not clearly help"
    filler = "column means" if result.method == "means" else "its estimates all the same"
    return f"{subject} {finding}: {ratio} The gaps hold {filler}."
