"""Reading back what a figure holds."""

import numpy as np


def marked(axes, label):
    return [artist for artist in axes.get_children() if artist.get_label() == label]


def points(axes, label):
    """The x and y of the one line with this label."""
    (line,) = marked(axes, label)
    return line.get_xydata().T


def curves(axes, label):
    (collection,) = marked(axes, label)
    return np.array(collection.get_segments())


def levels(axes, label):
    return sorted(line.get_ydata()[0] for line in marked(axes, label))


def band(axes, label):
    """The times of a filled band, and its lower and upper edge at each."""
    (area,) = marked(axes, label)
    x, y = area.get_paths()[0].vertices.T
    times = np.unique(x)
    return times, *np.array([(y[x == t].min(), y[x == t].max()) for t in times]).T


def panel(figure, variable):
    (axes,) = (axes for axes in figure.axes if axes.get_ylabel() == variable)
    return axes


def key(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]
