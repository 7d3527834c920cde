"""The figure that closes the course."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from coursekit.results.estimate import Estimate
from coursekit.teaching import style


def league_table(estimates: Mapping[str, Estimate], title: str = "") -> Figure:
    """Rank named estimates by relative standard error, with a line at the first one's."""
    errors = {name: 100 * estimate.relative_error for name, estimate in estimates.items()}
    ranked = sorted(errors, key=errors.__getitem__, reverse=True)
    figure, ax = plt.subplots(figsize=(style.WIDE[0], 1.2 + 0.27 * len(errors)))
    ax.semilogx([errors[name] for name in ranked], ranked, **style.ACCEPTED | {"markersize": 10})
    ax.axvline(next(iter(errors.values())), color=style.GREY, linewidth=1)
    ax.grid(axis="y", alpha=0.3)
    ax.xaxis.set_major_formatter("{x:g}%")
    ax.set(title=title, xlabel="relative standard error (further left is better)")
    return figure
