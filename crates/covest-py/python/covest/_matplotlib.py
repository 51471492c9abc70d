"""Paints the figure on a Matplotlib axis. The library has decided every shape, size and colour."""

from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

Table = dict[str, Any]

# The texts were given the room that they need in these.
FAMILIES = ["Helvetica", "Arial", "Liberation Sans"]


class Ruler(Artist):
    """Matplotlib measures lines and fonts in points. This keeps them in step with the axis, whatever size
    that has by the time it is drawn."""

    def __init__(self, ax: Axes, paths: PathCollection, texts: list[Text]) -> None:
        super().__init__()
        self.ax = ax
        self.paths = paths
        self.widths = np.array(paths.get_linewidth())
        self.texts = [(text, float(text.get_fontsize())) for text in texts]
        self.set_zorder(0)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        (left, _), (right, _) = self.ax.transData.transform([(0, 0), (1, 0)])
        points = abs(right - left) / renderer.points_to_pixels(1.0)
        self.paths.set_linewidth(points * self.widths)
        for text, size in self.texts:
            text.set_fontsize(points * size)


def paint(ax: Axes, tables: dict[str, Table]) -> None:
    paths = collection(tables["paths"], tables["points"])
    ax.add_collection(paths, autolim=False)
    ax.add_artist(Ruler(ax, paths, write(ax, tables["texts"])))
    ax.set_xlim(*sorted(tables["bounds"]["x"]))
    ax.set_ylim(*sorted(tables["bounds"]["y"]))
    ax.set_aspect("equal")
    ax.set_axis_off()


def collection(paths: Table, points: Table) -> PathCollection:
    each = np.split(np.column_stack([points["x"], points["y"]]), np.cumsum(paths["points"])[:-1])
    outlines = [
        Path(np.vstack([corners, corners[:1]]), closed=True) if is_closed else Path(corners)
        for corners, is_closed in zip(each, paths["is_closed"], strict=True)
    ]
    return PathCollection(
        outlines,
        facecolors=paths["fill"],
        edgecolors=paths["stroke"],
        linewidths=paths["width"],
        capstyle="butt",
        joinstyle="round",
    )


def write(ax: Axes, texts: Table) -> list[Text]:
    installed = set(font_manager.get_font_names())
    families = [family for family in FAMILIES if family in installed] + ["sans-serif"]
    font = font_manager.FontProperties(family=families, size=100)

    def width(text: str) -> float:
        """In units of the font's size."""
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]) / 100

    # In a wider font, all the texts shrink alike until each fits its room.
    needed = np.array([width(text) for text in texts["text"]]) * texts["size"]
    shrink = 1 / max(1, (needed / np.maximum(texts["width"], texts["size"])).max())
    plain: dict[str, Any] = {"family": families, "parse_math": False, "usetex": False, "in_layout": False}
    rows = zip(texts["x"], texts["y"], texts["text"], texts["color"], texts["size"], strict=True)
    return [
        ax.text(x, y, text, color=color, size=shrink * size, ha="center", va="baseline", **plain)
        for x, y, text, color, size in rows
    ]
