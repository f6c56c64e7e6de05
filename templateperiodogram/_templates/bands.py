"""Match the bands of the data to the bands of a template."""

import functools
import math
import re
from collections.abc import Collection, Mapping

from .._data.parsing import BandName, listing

#: The SDSS band that is nearest in wavelength to each other filter.
NEAREST = {
    "u": ("U",),
    "g": ("B", "V", "Hp", "BP", "G_BP", "c", "cyan", "zg"),
    "r": ("R", "Rc", "G", "o", "orange", "w", "Kp", "Kepler", "zr"),
    "i": ("I", "Ic", "RP", "G_RP", "T", "TESS", "zi"),
    "z": ("Y", "y"),
}
#: Rough wavelengths in microns, which choose a shape for a band that `NEAREST` cannot.
WAVELENGTHS = {
    0.15: ("FUV",),
    0.23: ("NUV", "UVW1", "UVW2", "UVM2"),
    0.36: ("u", "U", "SU"),
    0.44: ("B", "TB", "b"),
    0.48: ("g", "zg", "SG"),
    0.52: ("BP", "G_BP", "c", "cyan", "Vis.", "Vis", "Visual", "vis", "visual", "TG"),
    0.54: ("V", "CV", "Hp"),
    0.62: ("r", "zr", "SR", "TR", "w", "G", "Kp", "Kepler"),
    0.66: ("R", "Rc", "CR", "o", "orange"),
    0.76: ("i", "zi", "SI", "RP", "G_RP"),
    0.80: ("I", "Ic", "T", "TESS"),
    0.90: ("z", "Z", "SZ"),
    1.0: ("y", "Y"),
    1.25: ("J",),
    1.65: ("H",),
    2.2: ("K", "Ks"),
    3.4: ("W1", "w1", "L"),
    4.6: ("W2", "w2", "M"),
    12: ("W3", "w3"),
    22: ("W4", "w4"),
}
#: Names of surveys that may stand before or after a band's, in any letter case.
SURVEYS = (
    *("asassn", "atlas", "decam", "des", "gaia", "hsc", "lsst", "ogle"),
    *("panstarrs", "ps1", "p1", "rubin", "sdss", "ztf"),
    *("2mass", "galex", "neowise", "vista", "wise"),
)

_SURVEY = f"(?i:{'|'.join(SURVEYS)})"
_AFFIX = re.compile(rf"^{_SURVEY}[-_:./ ]*|[-_:./ ]*{_SURVEY}$|'$")
_SDSS = {other: band for band, others in NEAREST.items() for other in others}
_MICRONS = {band: microns for microns, bands in WAVELENGTHS.items() for band in bands}


@functools.lru_cache(1024)
def _bare(band: str) -> str:
    return _AFFIX.sub("", band)


def find_band(band: BandName, known: Collection[BandName]) -> BandName | None:
    """The band among `known` that stands for `band`, if there is one."""
    spelled = {str(label): label for label in known}
    bare = _bare(str(band))
    return next(
        (spelled[x] for x in (str(band), bare, _SDSS.get(bare)) if x in spelled), None
    )


def is_same_filter(band: BandName, known: BandName) -> bool:
    """Whether two names differ only by a survey's name, so that colours carry over."""
    return _bare(str(band)) in (str(known), f"z{known}") or str(band) == str(known)


def mapped(band: BandName, band_map: Mapping[BandName, BandName]) -> BandName:
    """What the user says that a band stands for, or else the band itself."""
    return {str(key): value for key, value in band_map.items()}.get(str(band), band)


def nearest_band(
    band: BandName, known: Collection[BandName], band_map: Mapping[BandName, BandName]
) -> BandName:
    """Like `match_band`, but any other band gets the nearest in wavelength, or else r."""
    if mapped(band, band_map) != band:
        return match_band(band, known, band_map)
    if (found := find_band(band, known)) is not None:
        return found
    own, placed = wavelength(band), {x: w for x in known if (w := wavelength(x))}
    if own and placed:
        return min(placed, key=lambda other: abs(math.log(placed[other] / own)))
    return "r" if "r" in known else next(iter(known))


def wavelength(band: BandName) -> float | None:
    return _MICRONS.get(_bare(str(band)))


def match_band(
    band: BandName, known: Collection[BandName], band_map: Mapping[BandName, BandName]
) -> BandName:
    """Like `find_band`, with the user's overrides, and an error if there is none."""
    wanted = mapped(band, band_map)
    found = find_band(wanted, known)
    if found is None:
        spellings = [other for other, near in _SDSS.items() if near in known]
        also = f" (which also stand for {', '.join(spellings)})" if spellings else ""
        raise ValueError(
            f"unknown band {wanted!r}: the template has {listing(known)}{also}"
            f"; say which to use, as in band_map={{{band!r}: BAND}}"
        )
    return found
