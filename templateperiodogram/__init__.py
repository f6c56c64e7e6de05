"""An exact, fast periodogram for signals of known shape."""

from typing import TYPE_CHECKING

from ._migrations import pickles as _pickles

_pickles.install_stand_ins()

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
    from ._api import __version__ as __version__
else:
    # The command must handle Ctrl-C before NumPy and astropy load, so they load on use.
    def __getattr__(name: str) -> object:
        if not name.startswith("_") or name in ("__all__", "__version__"):
            from . import _api

            if hasattr(_api, name):
                return globals().setdefault(name, getattr(_api, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), "__version__", *globals()})


del TYPE_CHECKING
