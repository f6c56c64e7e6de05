"""Keep users' pickles opening, wherever the code moves.

New pickles name only public classes, and hold plain state. Those of format 0 name private
classes, so the modules that held those live on here as stand-ins.
"""

import sys
import types
from typing import Any, TypeVar

T = TypeVar("T", bound=type)

_FORMAT_0_CLASSES = {
    "_lightcurve": ["LightCurve"],
    "_engine.problem": ["Band", "Bank", "Families", "Problem"],
    "_periodogram.model": ["Model"],
    "_periodogram.solution": ["Errors", "Solution"],
}


def public(cls: T) -> T:
    """Give a class the address at which users import it, which pickles record."""
    cls.__module__ = "templateperiodogram"
    return cls


def check_version(found: object, newest: int) -> None:
    """Refuse what a later release stored. Every older version can be read."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise ValueError(f"format_version is {found!r}, which no release has written")
    if found > newest:
        raise ValueError(
            f"format_version is {found}, but this release reads versions up to {newest}: "
            "upgrade templateperiodogram"
        )


class Remnant:
    """An object of a class that is gone: its attributes, and a named tuple's `items`."""

    items: tuple[Any, ...]

    def __new__(cls, *items: Any) -> "Remnant":
        remnant = super().__new__(cls)
        if items:
            remnant.items = items
        return remnant


def install_stand_ins() -> None:
    for name, classes in _FORMAT_0_CLASSES.items():
        module = types.ModuleType(f"{__package__}.{name}")
        vars(module).update(dict.fromkeys(classes, Remnant))
        sys.modules[module.__name__] = module
