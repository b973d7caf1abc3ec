"""The ``--plot`` option."""

import argparse
import importlib
import warnings
from collections.abc import Callable
from typing import Any

from .._utils.output import atomic_write
from ..exceptions import OrbitWarning
from ..fitting import OrbitFit
from .messages import Failure, say
from .outputs import check_destination, kind_of

_KINDS = ("png", "pdf", "svg")

Panel = Callable[[Any, Any], object]
"""Draws when called with the plot module and its axes."""


def add_plot_option(group: argparse._ArgumentGroup, what: str) -> None:
    """Add the option to a command's group of outputs."""
    group.add_argument("--plot", metavar="FILE", help=f"draw {what}, as .png, .pdf or .svg")


def check_plot(args: argparse.Namespace) -> None:
    """Refuse a figure that could not be drawn or saved, before any time is spent."""
    if args.plot is not None:
        check_destination(args.plot, _KINDS, args)
        try:
            importlib.import_module("..plot", __package__)
        except ModuleNotFoundError as error:
            raise Failure(str(error)) from None


def residual_panels(fit: OrbitFit) -> list[Panel]:
    """Return the panels of a fit's two coordinates, which share one legend."""

    def declination(plot: Any, ax: Any) -> None:
        if legend := plot.plot_residuals(fit, component="dec", ax=ax).get_legend():
            legend.remove()

    return [lambda plot, ax: plot.plot_residuals(fit, component="ra", ax=ax), declination]


def save_plot(args: argparse.Namespace, *columns: Panel | list[Panel]) -> None:
    """Draw panels side by side, if asked. Those of a list are stacked over one horizontal axis."""
    if args.plot is None:
        return
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(figsize=(1 + 5.8 * len(columns), 5.2), layout="constrained")
    for column, place in zip(
        columns, figure.subfigures(1, len(columns), squeeze=False)[0], strict=True
    ):
        panels = column if isinstance(column, list) else [column]
        axes = place.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for draw, ax in zip(panels, axes, strict=True):
            with warnings.catch_warnings():  # A plot repeats predictions that have warned.
                warnings.simplefilter("ignore", OrbitWarning)
                draw(plot, ax)
            ax.label_outer()
    save_figure(args, figure)


def save_figure(args: argparse.Namespace, figure: Any) -> None:
    """Write a figure to the file of ``--plot``."""
    with atomic_write(args.plot, overwrite=args.overwrite, binary=True) as stream:
        figure.savefig(stream, format=kind_of(args.plot), dpi=150)
    say(f"wrote {args.plot}")
