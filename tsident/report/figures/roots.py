"""An ARIMA model's inverse roots in the unit circle, and its weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tsident.report.figures.style import BLUE, RED, REFERENCE, Look, Sheet
from tsident.report.figures.time_plots import spikes

LOOKS: dict[str, Look] = {
    "ar": {"color": BLUE, "marker": "x", "markeredgewidth": 1.5},
    "ma": {"color": RED, "marker": "o", "markerfacecolor": "none"},
    "sar": {"color": BLUE, "marker": "+", "markeredgewidth": 1.5},
    "sma": {"color": RED, "marker": "s", "markerfacecolor": "none"},
}


def roots_and_weights(title: str, roots: Mapping[str, Any], weights: Mapping[str, Any]) -> Figure:
    kinds = np.array(roots["polynomial"])
    looks: dict[str, Look] = {name: look | {"linestyle": "none"} for name, look in LOOKS.items() if name in kinds}
    sheet = Sheet(title, 1, 3, (1.75, 1.75), (0.55, 0), left=0.55, key=list(looks.items()))
    axes, angles = sheet.axes(0, 0), np.linspace(0, 2 * np.pi, 200)
    axes.plot(np.cos(angles), np.sin(angles), **REFERENCE)
    inverses = 1 / (np.array(roots["real"]) + 1j * np.array(roots["imaginary"]))
    for name, look in looks.items():
        axes.plot(inverses[kinds == name].real, inverses[kinds == name].imag, **look)
    reach = 1.12 * max(1.0, np.abs(inverses).max())
    axes.set(
        title="inverse roots",
        xlabel="real part",
        xlim=(-reach, reach),
        ylim=(-reach, reach),
        xticks=[-1, 0, 1],
        yticks=[-1, 0, 1],
    )
    spikes(sheet.axes(0, 1), np.array(weights["psi"]), None, "ψ: weights of past shocks")
    spikes(sheet.axes(0, 2), np.array(weights["pi"]), None, "π: weights of past values")
    return sheet.figure
