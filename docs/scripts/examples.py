"""Write the simulated files of the manual's worked jobs, into the folder ``examples``.

python docs/scripts/examples.py
"""

from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.coordinates import SkyCoord, get_body_barycentric
from astropy.io import fits
from astropy.table import Table, vstack
from astropy.time import Time

from templateperiodogram import load_templates
from templateperiodogram.tests import made_up

POSITION = SkyCoord(291.37, 12.78, unit="deg")
MIXED = ["rrab", "constant", "rrc", "contact_binary", "rrab", "constant", "rrd", "cepheid"]


def tess(random):
    """A sector of an eccentric binary, with a period of 3.319 days."""
    t, (period, depth, shape) = (
        made_up.sector(10 * made_up.MINUTE),
        made_up.KINDS["detached_binary"],
    )
    flux = 9000 * (1 + 0.002 * np.sin(t / 3)) * 10 ** (-0.4 * depth * shape(t / period))
    columns = [
        fits.Column("TIME", "D", array=t),
        fits.Column("PDCSAP_FLUX", "E", "e-/s", array=random.normal(flux, 15)),
        fits.Column("PDCSAP_FLUX_ERR", "E", "e-/s", array=np.full(len(t), 15)),
        fits.Column("QUALITY", "J", array=128 * (random.random(len(t)) < 0.01)),
    ]
    header = fits.Header({"TELESCOP": "TESS", "TIMESYS": "TDB", "BJDREFI": 2457000})
    return fits.BinTableHDU.from_columns(columns, header)


def seen(random, n, error):
    """MJDs, HJDs and magnitudes of an RRab star, with a period of 0.5712 days."""
    time = Time(made_up.survey(n, random.integers(1000)), format="mjd")
    earth, sun = (get_body_barycentric(body, time) for body in ("earth", "sun"))
    late, of_the_sun = (
        x.dot(POSITION.cartesian).to_value(u.lsec) / 86400 for x in (earth, sun)
    )
    shape = load_templates("rrab")[0]["r"]
    mag = random.normal(14 + 0.8 * shape((time.tdb.jd + late) / 0.5712), error)
    return time.mjd, time.jd + late - of_the_sun, mag


def surveys(random):
    """That star in three archives, each with its own clock."""
    _, hjd, mag = seen(random, 200, 0.015)
    ztf = Table({"hjd": hjd, "mag": mag - 0.3, "magerr": [0.015] * 200})
    ztf["catflags"], ztf["filtercode"] = 0, "zr"
    ztf["ra"], ztf["dec"] = POSITION.ra.deg, POSITION.dec.deg
    _, hjd, mag = seen(random, 150, 0.03)
    asassn = Table(
        {"HJD": hjd, "Camera": ["bd"] * 150, "mag": mag, "mag_err": [0.03] * 150}
    )
    asassn["Filter"], asassn["flux"] = "V", 3.6e6 * 10 ** (-0.4 * mag)
    mjd, _, mag = seen(random, 120, 0.04)
    crts = Table({"MJD": mjd, "Mag": mag - 0.1, "Magerr": [0.04] * 120, "Blend": [0] * 120})
    return {"ztf.csv": ztf, "asassn.csv": asassn, "crts.csv": crts}


def rrlyrae(random, star):
    """Forty nights, in one of three bands each. The mean in r is near 17 + star."""
    shape, t = load_templates("rrab")[star], made_up.survey(40, star)
    bands, period = np.resize(list("gri"), 40), 0.52 + 0.04 * star
    mag = [
        shape.offsets[b] + 0.7 * shape[b](x / period) for x, b in zip(t, bands, strict=True)
    ]
    columns = {"mjd": t, "mag": random.normal(mag, 0.02) + 17 + star, "magerr": [0.02] * 40}
    return Table({"id": [f"star{star}"] * 40, **columns, "band": bands})


def mixed(random, star):
    kind, t = MIXED[star % len(MIXED)], made_up.survey(150, star)
    period, amplitude, shape = made_up.KINDS.get(kind.replace("rrd", "rrc"), (1, 0, np.sin))
    cycles = t / (period * random.uniform(0.9, 1.1) * (1.25 if kind == "rrd" else 1))
    mag = (
        17
        + amplitude * shape(cycles)
        + 0.1 * (kind == "rrd") * made_up.wave(0.744 * cycles)
    )
    mag = random.normal(mag, 0.04)
    mag[random.random(150) < 0.02] = 99.99
    return Table({"id": [star] * 150, "mjd": t, "mag": mag, "magerr": [0.04] * 150})


def write(folder=Path("examples")):
    random = np.random.default_rng(0)
    tables = surveys(random)
    tables["rrlyrae.csv"] = vstack([rrlyrae(random, star) for star in range(3)])
    tables["survey.csv"] = vstack([mixed(random, star) for star in range(16)])
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.write(folder / name, overwrite=True)
    tess(random).writeto(folder / "tess.fits", overwrite=True)
    return sorted(folder.iterdir())


if __name__ == "__main__":
    print("wrote", *write())
