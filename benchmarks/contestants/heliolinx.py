"""The linker made for Rubin: its three programs in turn. The last fits an orbit to each link."""

import heliolinx
import numpy as np

from . import timed

AU_KM, GM = 149_597_870.7, 0.01720209895**2
# Heliocentric distances in au, with the number of radial velocities at each.
GRID = (np.arange(1.2, 2.0, 0.04), 9), (np.arange(2.0, 3.7, 0.1), 5), (np.geomspace(25, 65, 9), 1)


def records(make, size, **columns):
    made = make(size)
    made[:] = np.zeros(1, made.dtype)
    for name, values in columns.items():
        made[name] = values
    return made


def states_km(states, names):
    return dict(zip(names, (states * AU_KM / np.repeat([1, 86400], 3)).T, strict=True))


def link(mjd, ra_deg, dec_deg, mag, earth_mjd, earth, sites):
    order = np.argsort(mjd, kind="stable")
    seen = {"MJD": mjd[order], "RA": ra_deg[order], "Dec": dec_deg[order], "mag": mag[order]}
    ids = {"idstring": order.astype("S19"), "index": order, "obscode": b"X05", "band": b"r"}
    detections = records(heliolinx.create_hldet, len(mjd), **seen, **ids)
    times, observers = np.unique(mjd), states_km(sites, ("X", "Y", "Z", "VX", "VY", "VZ"))
    pointing = {"MJD": times, "RA": np.median(ra_deg), "Dec": np.median(dec_deg), "obscode": b"X05"}
    images = records(heliolinx.create_hlimage, len(times), **pointing, **observers)
    earth = states_km(earth, ("x", "y", "z", "vx", "vy", "vz"))
    earth = records(heliolinx.create_EarthState, len(earth_mjd), MJD=earth_mjd, **earth)
    grid = [
        (r, share * np.sqrt(GM / r))
        for distances, count in GRID
        for r in distances
        for share in 0.06 * (np.arange(count) - count // 2)
    ]
    r, rate = np.transpose(grid)
    hypotheses = records(heliolinx.create_hlradhyp, len(grid), HelioRad=r, R_dot=rate)

    pairing, search = heliolinx.MakeTrackletsConfig(), heliolinx.HeliolincConfig()
    purifying = heliolinx.LinkPurifyConfig()
    pairing.imagerad, search.MJDref, purifying.MJDref = 10.0, times.mean(), times.mean()

    def call():
        paired, *tracklets = heliolinx.makeTracklets(pairing, detections, images)
        clusters = heliolinx.heliolinc(search, images, paired, *tracklets, hypotheses, earth)
        return paired, heliolinx.linkPurify(purifying, images, paired, *clusters)[1]

    (paired, members), cost = timed(call, repeats=1)
    labels = np.full(len(mjd), -1)
    labels[paired["idstring"][members["i2"]].astype(int)] = members["i1"]
    return cost | {"labels": labels}
