"""A result's plot, as the bytes of a PNG."""

from io import BytesIO
from typing import Any

import numpy as np

from solver_core import Branch, Equilibrium, Flow, History
from solver_core.frontend import Result, is_logarithmic

# Apart in print and to the colour-blind too.
STYLES: dict[bool, dict[str, Any]] = {
    True: {"label": "stable", "color": "tab:blue", "linestyle": "-"},
    False: {"label": "unstable", "color": "tab:red", "linestyle": "--", "markerfacecolor": "white"},
}


def plot(result: Result, parameter: str) -> bytes:
    """`parameter` is a branch's, in the user's words."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 6 if isinstance(result, Branch) else 4), layout="constrained")
    if isinstance(result, Flow):
        _energy(figure.subplots(), result.history)
    elif isinstance(result, Equilibrium):
        _rates(figure.subplots(), result)
    else:
        _branch(*figure.subplots(2, sharex=True, height_ratios=[3, 2]), path=result, parameter=parameter)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    figure.axes[0].legend(distinct.values(), distinct)
    figure.savefig(picture := BytesIO(), format="png", dpi=120)
    return picture.getvalue()


def _energy(axes: Any, history: History) -> None:
    axes.plot(history.time, history.energy, label="energy")
    if not np.array_equal(history.energy, history.shape_energy):
        axes.plot(history.time, history.shape_energy, "--", label="energy of the shape")
    if history.remeshed.any():
        axes.plot(history.time[history.remeshed], history.energy[history.remeshed], ".", label="remeshed")
    if len(history) > 2 and history.time[-1] > 30 * len(history) * history.time[1]:  # steps of very different lengths
        axes.set_xscale("symlog", linthresh=history.time[1])
        axes.set_xlim(left=0)
    if is_logarithmic(history.energy):
        axes.set_yscale("log")
    axes.set(xlabel="time", ylabel="energy")


def _rates(axes: Any, rest: Equilibrium) -> None:
    numbers, decays = np.arange(1, len(rest.rates) + 1), rest.stable | (rest.rates > 0)
    for stable in np.unique(decays):
        chosen = decays == stable
        axes.plot(numbers[chosen], rest.rates[chosen], "o", **STYLES[stable] | {"linestyle": ""})
    axes.axhline(0, color="black", linewidth=0.8)
    title = f"{'A stable' if rest.stable else 'An unstable'} equilibrium"
    axes.set(title=title, xlabel="mode", ylabel="rate", xticks=numbers[:: 1 + len(numbers) // 20])


def _branch(upper: Any, lower: Any, *, path: Branch, parameter: str) -> None:
    for values, energies, stable in path.stretches():
        found = np.isin(values, path.values)  # and not a change of stability between two
        upper.plot(values, energies, marker="o", markersize=4, markevery=found, **STYLES[stable])
    rates, are_stable = np.array([(rest.rates[0], rest.stable) for rest in path.equilibria]).T
    lower.plot(path.values, rates, color="grey", linewidth=0.8)
    for stable, style in STYLES.items():
        chosen = are_stable == stable
        lower.plot(path.values[chosen], rates[chosen], "o", markersize=4, **style | {"linestyle": ""})
    lower.axhline(0, color="black", linewidth=0.8)
    for change in path.changes:
        for axes in (upper, lower):
            axes.axvline(change, color="grey", linestyle=":", label=f"stability changes at {change:.4g}")
    upper.set(ylabel="energy")
    lower.set(xlabel=parameter, ylabel="least rate")
