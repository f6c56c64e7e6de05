"""What pickles of periodograms and fits hold: dicts of arrays, units and templates.

The keys are a stored format. If a field is renamed in the code, translate it here.
"""

from typing import Any

from .._data.lightcurve import LightCurve
from .._model.model import Model
from .._model.parameters import BestFits
from .._stored import check_version

FORMAT_VERSION = 1

_CURVE = ("t", "y", "dy", "band", "bands", "start", "t_unit", "y_unit")
_CURVE_EXTRAS = ("used", "stated_scale")  # Older pickles lack these.
_MODEL = (
    "templates",
    "shapes",
    "colours",
    "mode",
    "fit_mean",
    "center_data",
    "positive",
    "band_map",
)
_BEST_FIT = ("frequency", "power", "template", "phase", "amplitude", "offset")


def pack(curve: LightCurve, model: Model, **rest: Any) -> dict[str, Any]:
    """The state to store. `rest` may hold ``best``, one of `BestFits`."""
    if "best" in rest:
        rest["best"] = _fields(rest["best"], _BEST_FIT)
    parts = {
        "curve": _fields(curve, _CURVE + _CURVE_EXTRAS),
        "model": _fields(model, _MODEL),
    }
    return {"format_version": FORMAT_VERSION} | parts | rest


def unpack(state: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `pack`, from the state that any release stored."""
    state = dict(state) if "format_version" in state else _from_format_0(state)
    check_version(state.pop("format_version"), FORMAT_VERSION)
    state["curve"], state["model"] = LightCurve(**state["curve"]), Model(**state["model"])
    if "best" in state:
        state["best"] = BestFits(**state["best"])
    return state


def _fields(item: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}


def _from_format_0(attributes: dict[str, Any]) -> dict[str, Any]:
    """Format 0 is the object's own attributes. What was derived from others is dropped."""
    state = {
        "format_version": 1,
        "curve": vars(attributes["_curve"]),
        "model": vars(attributes["_model"]),
    }
    if "_best" in attributes:
        state["best"] = dict(zip(_BEST_FIT, attributes["_best"].items, strict=True))
        state["power"] = attributes["_power"]
    return state | public_attributes(attributes)


def public_attributes(attributes: dict[str, Any]) -> dict[str, Any]:
    """``normalization``, and whatever a user or a subclass has set on the object."""
    ours = ("_curve", "_model", "_problem", "_best", "_power", "_residuals", "_errors")
    theirs = {k: v for k, v in attributes.items() if k not in (*ours, "_outliers")}
    return {"attributes": theirs}
