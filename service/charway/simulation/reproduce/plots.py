"""Findings as small PNG files. This is the only module that needs matplotlib."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from charway.simulation.reproduce.findings import Panel

# Okabe and Ito's colours, which colour-blind readers can tell apart; each has its own shape too.
_LOOKS = {
    "myopic": ("#D55E00", "s", "--"),
    "hiding": ("#E69F00", "^", "-."),
    "char": ("#0072B2", "o", "-"),
    "obedient": ("#009E73", "D", ":"),
    "optimum": ("#000000", "v", "-"),
}
_OTHER = ("#CC79A7", "x", "-.")
_GREY = "#666666"
_MARKED_POINTS = 12


def save_plot(panels: list[Panel], path: Path) -> None:
    figure = Figure(figsize=(2.2 + 4 * len(panels), 3.8), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _draw(axes, panel)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = len(labels) if sum(map(len, labels)) < 60 else 2
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _draw(axes: Axes, panel: Panel) -> None:
    x, dots = np.asarray(panel.x), panel.style == "dots"
    for name, values in panel.series.items():
        colour, marker, line = _LOOKS.get(name.partition(":")[0], _OTHER)
        y = np.asarray(values)
        if y.ndim == 2:
            axes.fill_between(x, y[0], y[1], color=colour, alpha=0.12, linewidth=0, label=name)
            continue
        axes.plot(
            x,
            y,
            label=name,
            color=colour,
            marker=marker if dots or len(x) <= _MARKED_POINTS else "",
            fillstyle="none",
            linestyle="" if dots else line,
            linewidth=1.8,
            drawstyle="steps-post" if panel.style == "steps" else "default",
        )
    for label, level in panel.marks.items():
        axes.axhline(level, color=_GREY, linewidth=0.8)
        axes.text(
            1.01, level, label, color=_GREY, va="center", transform=axes.get_yaxis_transform()
        )
    if dots:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if panel.style == "log-log":
        axes.set(xscale="log", yscale="log")
    axes.set_title(panel.title, loc="left")
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.spines[["top", "right"]].set_visible(False)
