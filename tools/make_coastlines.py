"""Make the maps' coastlines from Natural Earth's land at 1:110 million, which is public domain.

Run ``python tools/make_coastlines.py ne_110m_land.shp``, with the package ``pyshp`` installed.
The shapefile is at naturalearthdata.com, and in Debian's ``libmagics++-data``.

Each row of the result is a longitude and a latitude in hundredths of a degree, and the number of
its ring. A lake's ring runs the other way round.
"""

import argparse
from pathlib import Path

import numpy as np
import shapefile

TABLE = Path(__file__).parents[1] / "kramp_astropy" / "data" / "coastlines.npy"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapefile")
    with shapefile.Reader(parser.parse_args().shapefile) as land:
        rings = [
            ring for shape in land.shapes() for ring in np.split(shape.points, shape.parts[1:])
        ]
    numbers = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    np.save(TABLE, np.column_stack([np.round(100 * np.vstack(rings)), numbers]).astype("<i2"))
    print(f"{len(rings)} rings, with {len(numbers)} points")


if __name__ == "__main__":
    main()
