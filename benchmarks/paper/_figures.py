"""The figures of the experiments, in colours that colour-blind readers can tell apart."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00")  # Okabe and Ito
_MARKERS = "osD^vP"
_GUIDE: dict[str, Any] = {"color": "0.4", "linestyle": "--", "linewidth": 1}


def curves(label: str, values: Any, measures: dict[str, Any]) -> Figure:
    figure = Figure((10, 3), layout="constrained")
    for ax, (name, curve) in zip(figure.subplots(1, 3), measures.items(), strict=True):
        mean, spread = np.array(curve["mean"]), np.array(curve["std"])
        ax.plot(values, mean, "o-", color=_COLOURS[0], markersize=4, label="mean ± one sigma")
        ax.fill_between(values, mean - spread, mean + spread, color=_COLOURS[0], alpha=0.2, lw=0)
        ax.axhline(curve["random"], label="random network", **_GUIDE)
        ax.set(xlabel=label, ylabel=name.replace("_", " "))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def brodatz(
    entropy: np.ndarray, path: np.ndarray, anisotropy: np.ndarray, named: dict[int, int]
) -> Figure:
    figure = Figure((10, 3.8), layout="constrained")
    plane, ranked = figure.subplots(1, 2)
    plane.scatter(entropy, path, s=14, color=_COLOURS[0], alpha=0.6, linewidths=0)
    for number, side in named.items():
        point = entropy[number - 1], path[number - 1]
        plane.scatter(*point, color=_COLOURS[1], marker="s", s=20)
        _label(plane, number, point, (30 * side, -5 * side))
    plane.set(xlabel="global node entropy", ylabel="average shortest path")
    order = np.argsort(anisotropy)
    ranked.bar(range(len(order)), anisotropy[order], width=1, color=_COLOURS[0])
    for rank, across in [(0, 25), (len(order) - 1, -25)]:
        _label(ranked, order[rank] + 1, (rank, anisotropy[order[rank]]), (across, 0))
    ranked.set(xlabel="textures, ranked", ylabel="horizontal minus vertical entropy")
    return figure


def task(result: dict[str, Any]) -> Figure:
    """Draw the single features, the noise sweep and two confusion matrices."""
    figure = Figure((10, 7.6), layout="constrained")
    rows = figure.add_gridspec(2, 1)
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    bars, sweep = upper.add_subplot(121), upper.add_subplot(122)
    singles = sorted(result["single"].items(), key=lambda item: item[1])
    for name, (mean, spread) in singles:
        colour = _COLOURS[name.startswith("GLCM")]
        bars.barh(name.replace("_", " "), mean, xerr=spread, color=colour)
    bars.axvline(result["chance"], **_GUIDE)
    bars.set(xlabel="accuracy of one feature", xlim=(0, 1.02))

    # Several curves may lie at 100%, so each model's points stand a little to one side.
    for index, (name, scores) in enumerate(result["noisy"].items()):
        (mean, spread), places = np.transpose(scores), np.add(result["noise"], (index - 2.5) / 100)
        style: dict[str, Any] = {"color": _COLOURS[index], "marker": _MARKERS[index]}
        sweep.errorbar(places, mean, spread, ms=5, lw=0.8, label=name.replace("_", " "), **style)
    sweep.axhline(result["chance"], label="chance", **_GUIDE)
    sweep.set(xlabel="fraction of noise", ylabel="accuracy", xticks=result["noise"])
    upper.legend(*sweep.get_legend_handles_labels(), loc="outside upper center", ncols=4)

    classes = result["classes"]
    ticks = np.arange(0, len(classes), 1 + len(classes) // 6)
    for place, (name, counts) in enumerate(result["confusion"].items(), start=1):
        ax = lower.add_subplot(1, 2, place)
        shares = counts / np.sum(counts, axis=1, keepdims=True)
        image = ax.imshow(shares, "Blues", vmin=0, vmax=1)
        for row, column in np.argwhere(shares + (len(classes) == 2)):
            font = {
                "size": 14 if len(classes) == 2 else 6,
                "color": "kw"[int(shares[row, column] > 0.5)],
            }
            ax.text(column, row, str(counts[row][column]), font, ha="center", va="center")
        ax.set_xticks(ticks, np.take(classes, ticks))
        ax.set_yticks(ticks, np.take(classes, ticks))
        ax.set(title=name.replace("_", " "), xlabel="predicted", ylabel="true")
        lower.colorbar(image, ax=ax, label="share of the true class")
    return figure


def _label(ax: Any, number: int, point: Any, offset: tuple[int, int]) -> None:
    line = {"arrowstyle": "-", "linewidth": 0.5}
    place = {"textcoords": "offset points", "ha": "center", "va": "center"}
    ax.annotate(f"D{number}", point, offset, arrowprops=line, **place)
