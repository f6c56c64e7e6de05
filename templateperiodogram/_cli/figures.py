"""The files of figures."""

import argparse
from pathlib import Path
from typing import Any

from .._io.formats.writing import replacing
from .star import check_output


def new_figure(path: str, arguments: argparse.Namespace) -> Any:
    """An empty figure, once it is known that the file can be written."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError("a figure needs matplotlib: pip install matplotlib") from None
    figure, suffix = Figure(layout="constrained"), Path(path).suffix[1:].lower()
    if suffix not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path} must end in .png, .pdf, .svg or the like")
    check_output(path, arguments)
    return figure


def save_figure(figure: Any, path: str) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
