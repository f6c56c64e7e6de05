"""What pickles of periodograms and fits hold: dicts of arrays, units and templates.

The keys are a stored format. If a field is renamed in the code, translate it here.
"""

from typing import Any

from .._data.clock import Clock
from .._data.lightcurve import LightCurve
from .._leastsquares.model import Model
from .._leastsquares.parameters import BestFits
from .._migrations.pickles import upgraded

FORMAT_VERSION = 3

_CURVE = (
    "t",
    "y",
    "dy",
    "band",
    "bands",
    "start",
    "t_unit",
    "y_unit",
    "used",
    "stated_scale",
    "source",
    "quantity",
)
_MODEL = (
    "templates",
    "shapes",
    "colours",
    "mode",
    "fit_mean",
    "center_data",
    "positive",
    "band_map",
    "only_band",
)
_BEST_FIT = ("frequency", "power", "template", "phase", "amplitude", "offset")


def pack(curve: LightCurve, model: Model, **rest: Any) -> dict[str, Any]:
    """The state to store. `rest` may hold ``best``, one of `BestFits`."""
    if "best" in rest:
        rest["best"] = _fields(rest["best"], _BEST_FIT)
    parts = {
        "curve": _fields(curve, _CURVE) | {"clock": curve.clock._asdict()},
        "model": _fields(model, _MODEL),
    }
    return {"format_version": FORMAT_VERSION} | parts | rest


def unpack(state: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `pack`, from the state that any release stored."""
    state = upgraded(state, FORMAT_VERSION)
    curve = state["curve"] | {"clock": Clock(**state["curve"]["clock"])}
    state["curve"], state["model"] = LightCurve(**curve), Model(**state["model"])
    if "best" in state:
        state["best"] = BestFits(**state["best"])
    return state


def _fields(item: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}


def public_attributes(attributes: dict[str, Any]) -> dict[str, Any]:
    """``normalization``, and whatever a user or a subclass has set on the object."""
    ours = ("_curve", "_model", "_problem", "_fit", "_power")
    return {"attributes": {k: v for k, v in attributes.items() if k not in ours}}
