"""Synthetic records, and short ways to read them."""

import io

import numpy as np

from kramp_astropy.observations import read_observations


def record(
    name="     K24Y04R",
    kind="C",
    date="2025 01 03.25",
    ra="08 30 00.00",
    dec="+12 15 00.0",
    mag="19.5 GV",
    station="G96",
):
    return f"{name:12}  {kind}{date:17}{ra:12}{dec:12}{'':9}{mag:12}{station}"


def second_line(position, name="     K24Y04R", kind="s", date="2025 01 03.25", station="C51"):
    return f"{name:12}  {kind}{date:17}{position:45}{station}"


def read(*lines, **options):
    return read_observations(io.StringIO("\n".join(lines) + "\n"), **options)


def reasons(table):
    return [(entry["line"], entry["reason"]) for entry in table.meta["set_aside"]]


def assert_same(table, expected, *, as_ades=False):
    """Compare all but the lines: exactly, except for steps, which ADES has in other units."""
    half_digits = {"ra": 5e-10, "dec": 5e-10, "observer_position": 5e-6} if as_ades else {}
    half_digits |= {"sigma_ra": 5e-6, "sigma_dec": 5e-6} if as_ades else {}
    assert table.colnames == expected.colnames
    assert table["obstime"].jd1.tolist() == expected["obstime"].jd1.tolist()
    assert table["obstime"].jd2.tolist() == expected["obstime"].jd2.tolist()
    for name in set(expected.colnames) - {"obstime", "line"}:
        ours, theirs = table[name], expected[name]
        assert (type(ours), ours.unit) == (type(theirs), theirs.unit), name
        np.testing.assert_array_equal(getattr(ours, "mask", 0), getattr(theirs, "mask", 0), name)
        if name.startswith("precision"):
            atol = 1e-9 if as_ades else 0  # The step on the sky follows the rounded Dec.
            np.testing.assert_allclose(ours.value, theirs.value, 1e-12, atol, err_msg=name)
        elif name == "band" and as_ades:  # It has a band for each magnitude, and for no other row.
            bands = np.where(expected["mag"].mask, "", [band or "UNK" for band in theirs])
            assert ours.tolist() == bands.tolist()
        elif name in half_digits:
            np.testing.assert_allclose(np.asarray(ours), np.asarray(theirs), 0, half_digits[name])
        else:
            shown = ~np.broadcast_to(getattr(theirs, "mask", False), theirs.shape)
            np.testing.assert_array_equal(np.asarray(ours)[shown], np.asarray(theirs)[shown], name)


#: A delay of 41234567.89 ± 0.65 µs and a Doppler shift of -123456.78 ± 0.25 Hz, at 06:20:00.
ECHO = [
    "     K24Y04R  R2025 01 03.263889   4123456789  -    12345678   8560 253 JPLRS256",
    "     K24Y04R  r2025 01 03.263889C         0650           025        253 JPLRS256",
]
