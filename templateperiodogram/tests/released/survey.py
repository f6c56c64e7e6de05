"""A user's programs, and plain descriptions of what they get.

A release runs this to freeze its answers, and the tests run it again to compare. So add
to it, but adapt it only by an upgrade step that the changelog gives.
"""

import argparse
import inspect
from pathlib import Path
from unittest import mock

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time

import templateperiodogram as tp
from templateperiodogram._cli import main

FREQUENCY = 1 / 0.57
FIRST_MJD = 59000
LIMITS = {"minimum_period": 0.4, "maximum_period": 0.8}
RUN = {"template": "rrab", "rank": "power", "id_column": "id", "n_workers": 1, **LIMITS}
PROBABLE_RUN = RUN | {"template": None, "rank": None}
MODES = ("shared", "fixed_offsets", "shared_phase", "independent")
LIBRARY = ("rrab", "rrc", "rrlyrae", "eclipsing_binary", "sawtooth", "transit", "sinusoid")
CATALOG_OPTIONS = {
    "samples_per_peak": 7,
    "nyquist_factor": 3,
    "minimum_period": 0.5,
    "maximum_period": 0.7,
    "exclude_periods": [[0.56, 0.58]],
    "minimum_frequency": 1.4,
    "maximum_frequency": 2.1,
    "exclude_frequencies": [[1.7, 1.8]],
    "error_floor": 0.05,
    "mode": "shared_phase",
    "band_map": {"g": "i"},
    "allow_negative_amplitudes": True,
    "time_column": "mjd",
    "value_column": "mag",
    "error_column": False,
    "band_column": False,
    "flag_columns": [],
    "scale": "flux",
    "time_unit": "d",
}
_PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")
_META = ("bands", "columns", "dropped")
_FIT = ("frequency", "period", "template", "bands", "amplitude", "phase", "offset")
_FIT += ("epoch", "power", "chi2", "residuals")
_PRIOR = ("kind", "weight", "period", "period_width", "amplitude", "amplitude_width")
_PRIOR += (
    "amplitude_slope",
    "colors",
    "color_covariance",
    "scatter",
    "misfit",
    "variations",
)
_POSTERIOR = ("frequency", "period", "period_error", "probability", "kind", "kinds")
_POSTERIOR += ("candidates", "best_fit", "outliers", "meta")


def describe(item):
    """Anything that the package returns, as JSON. Uncertainties are left out."""
    if isinstance(item, tp.Template):
        return _fields(item, "name", "scale", "period_range", "cos", "sin")
    if isinstance(item, tp.MultibandTemplate):
        about = _fields(item, "name", "scale", "period_range", "bands", "offsets")
        return about | {"shapes": describe(list(item.values()))}
    if isinstance(item, tp.TemplateFit):
        model = item.model(item.epoch)
        return _fields(item, *_FIT) | describe({"phases": item.phases(), "model": model})
    if isinstance(item, tp.TemplatePeriodogram | tp.TemplatePeriodogramMultiband):
        return _periodogram(item)
    if isinstance(item, getattr(tp, "Prior", ())):
        return _fields(item, *_PRIOR)
    if isinstance(item, getattr(tp, "Posterior", ())):
        return _fields(item, *_POSTERIOR)
    if isinstance(item, Table):
        uncertain = ("period_error", "amplitude_error")
        names = [name for name in item.colnames if not name.startswith(uncertain)]
        meta = {key: item.meta[key] for key in _META if key in item.meta}
        values = {name: item[name] for name in names}
        return describe({"columns": item.colnames, "values": values, "meta": meta})
    if isinstance(item, Time):
        return {"days": describe(item.mjd - FIRST_MJD), "scale": item.scale}
    if getattr(item, "unit", None) is not None:
        return {"value": describe(item.value), "unit": str(item.unit)}
    if hasattr(item, "_fields"):
        return {"fields": list(item._fields), "values": describe(tuple(item))}
    if hasattr(item, "items"):
        return {str(key): describe(value) for key, value in item.items()}
    if isinstance(item, np.ndarray | np.generic):
        return describe(item.tolist())
    if isinstance(item, list | tuple):
        return [describe(each) for each in item]
    if isinstance(item, float):
        return float(f"{item:.12g}") if np.isfinite(item) else str(item)
    return item


def _fields(item, *names):
    return {name: describe(getattr(item, name)) for name in names}


def _periodogram(search):
    day = u.day if isinstance(search.t, Time | u.Quantity) else 1
    names = "t", "y", "dy", "normalization", "reference_time", "templates", "bands"
    answers = {
        "power": search.power(np.linspace(1.7, 1.8, 5) / day),
        "parameters": search.model_parameters(FREQUENCY / day),
        "peaks": search.peaks(1, **{name: x * day for name, x in LIMITS.items()}),
    }
    return _fields(search, *(n for n in names if hasattr(search, n))) | describe(answers)


def objects(folder):
    """One of each thing that a user may pickle."""
    t, y, dy, bands = _star(folder)
    shape = tp.Template.read(folder / "template.ecsv")
    shapes = tp.MultibandTemplate.read(folder / "multiband.ecsv")
    times, flux = Time(FIRST_MJD + t, format="mjd"), 10 ** (0.4 * (16 - y)) * u.mJy
    single = tp.TemplatePeriodogram(t, y, dy, template=shape)
    used = single.best_fit(FREQUENCY)
    _ = used.residuals, used.period_error  # A fit keeps these once it has them.

    def multiband(t, y, dy, mode):
        return tp.TemplatePeriodogramMultiband(t, y, bands, dy, template=shapes, mode=mode)

    timed = multiband(times, y * u.mag, dy * u.mag, "independent")
    options = {"normalization": "psd", "fit_mean": False, "allow_negative_amplitudes": True}
    bank = tp.load_templates(folder / "bank.ecsv")
    return {
        "template": shape,
        "multiband": shapes,
        "fit": single.best_fit(FREQUENCY),
        "fit_cached": used,
        "fit_time_bands": timed.best_fit(FREQUENCY / u.day),
        "periodogram": single,
        "periodogram_options": tp.TemplatePeriodogram(t, y, template=bank, **options),
        "periodogram_flux": tp.TemplatePeriodogram(times, flux, flux * dy, template=shape),
        "fixed_offsets": multiband(t, y, dy, "fixed_offsets"),
        "shared_phase_flux": multiband(t * u.day, flux, flux * dy, "shared_phase"),
        "parameters": single.model_parameters(FREQUENCY),
        "peaks": timed.peaks(2, **{name: x * u.day for name, x in LIMITS.items()}),
    }


def posteriors(folder):
    """What later releases can pickle too. A new search may give other numbers."""
    if not hasattr(tp, "Posterior"):
        return {}
    t, y, dy, bands = _star(folder)
    found = tp.find_period(t, y, dy, bands, template="rrlyrae", n=2)
    timed = Time(FIRST_MJD + t, format="mjd"), y * u.mag, dy * u.mag
    return {
        "prior": tp.load_templates("rrc")[0].prior,
        "posterior": found,
        "posterior_prewhitened": found.prewhiten(n=1, **LIMITS),
        "posterior_given": tp.find_period(*timed, template="rrab", period=0.57, detrend=20),
    }


def _star(folder):
    table = Table.read(folder / "star.csv")
    return [np.array(table[name]) for name in ("mjd", "mag", "magerr", "band")]


def names(folder):
    """The parameters of each public name, or None for an attribute."""
    made = objects(folder) | posteriors(folder)
    found = {"__version__": None} if tp.__version__ else {}
    for name in tp.__all__:
        item = getattr(tp, name)
        found[name] = None if name in ("TemplateFit", "Posterior") else _parameters(item)
        if inspect.isclass(item):
            instance = next((x for x in made.values() if type(x) is item), item)
            for member in dir(instance):
                if not member.startswith("_") or member in _PROTOCOLS:
                    value = getattr(instance, member)
                    is_method = inspect.isroutine(value)
                    found[f"{name}.{member}"] = _parameters(value) if is_method else None
    return found


def _parameters(function):
    if not callable(function):
        return None
    return {
        p.name: [p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    }


def commands():
    """Each command's flags. Positional arguments go by their place."""
    parser = argparse.ArgumentParser
    with mock.patch.object(parser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        try:
            main([])
        except SystemExit:
            top = parse.call_args.args[0]
    (below,) = (a for a in top._actions if isinstance(a, argparse._SubParsersAction))
    found = {}
    for name, command in {"": top, **below.choices}.items():
        flags = found[name] = {}
        for action in command._actions:
            place = f"argument {sum(flag.startswith('argument') for flag in flags)}"
            for flag in action.option_strings or [place] * (action is not below):
                choices = action.choices and list(action.choices)
                flags[flag] = [action.nargs, action.required, choices]
    return found


def rows(folder):
    """The results of `search_parquet`, as one table."""
    import pyarrow.parquet as pq

    return Table(pq.read_table(folder).sort_by("id").to_pydict())


def one_star(folder, scratch):
    t, y, dy, bands = _star(folder)
    search = tp.TemplatePeriodogram(t, y, dy, template=folder / "template.ecsv")
    frequency, power = search.autopower(**LIMITS)
    own = {"frequency": FREQUENCY, "n_harmonics": 3}
    found = {
        "read_lightcurve": tp.read_lightcurve(folder / "star.csv"),
        "grid": [len(frequency), frequency[0], frequency[-1]],
        "power": power[:: len(power) // 10],
        "model": search.model(t[:4], FREQUENCY),
        "window": search.spectral_window(frequency[:4]),
        "false_alarm_probability": search.false_alarm_probability(0.5, **LIMITS),
        "false_alarm_level": search.false_alarm_level(0.01, **LIMITS),
        "peaks": search.peaks(2, **LIMITS),
        "from_lightcurve": tp.Template.from_lightcurve(t, y, dy, **own),
        "from_bands": tp.MultibandTemplate.from_lightcurve(t, y, bands, dy, **own),
    }
    for mode in MODES:
        search = tp.TemplatePeriodogramMultiband(
            t, y, bands, dy, template="rrab", mode=mode
        )
        found[f"peaks, {mode}"] = search.peaks(1, **LIMITS)
    return found


def new_objects(folder, scratch):
    return objects(folder)


def catalog(folder, scratch):
    table = Table.read(folder / "stars.csv")
    found = {mode: tp.search_catalog(table, **RUN, mode=mode) for mode in MODES}
    found["one band"] = tp.search_catalog(table[table["band"] == "g"], **RUN)
    return found


def catalog_options(folder, scratch):
    table = Table.read(folder / "star.csv")
    fixed = {"template": folder / "multiband.ecsv", "id_column": "id", "n_workers": 1}
    fixed["rank"], table["id"] = "power", 1
    found = {}
    for name, value in CATALOG_OPTIONS.items():
        options = {name: value} | ({"template": "rrab"} if name == "band_map" else {})
        found[name] = tp.search_catalog(table, **fixed | options)
    return found


def parquet(folder, scratch):
    return rows(tp.search_parquet(folder / "stars", scratch / "whole", **RUN))


def command_line(folder, scratch):
    star, stars = folder / "star.csv", folder / "stars.csv"
    search = "--template", "rrab", "--workers", 1, "--min-period", 0.4, "--max-period", 0.8
    search += "--rank", "power"
    lines = {
        "star": ["search", star, *search],
        "bands": ["search", star, *search, "--mode", "independent", "--peaks", 1],
        "catalog": ["search", stars, *search, "--id-column", "id"],
        "shape": ["make-template", star, "--period", 0.57, "--harmonics", 3],
    }
    found = {}
    for name, line in lines.items():
        path = Path(scratch, f"{name}.ecsv")
        code = main([*map(str, line), "--output", str(path)])
        found[name] = code, (Table.read if "search" in line else tp.load_templates)(path)
    return found


PROGRAMS = {
    program.__name__: program
    for program in (one_star, new_objects, catalog, catalog_options, parquet, command_line)
}
