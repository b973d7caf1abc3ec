"""The names of the columns of observations and their roles, and the dialects of surveys."""

import functools
import re
from collections.abc import Iterable
from dataclasses import replace

from ..tabular.labels import (
    MAX_LABEL_LENGTH,
    QUALIFIERS,
    UTC_OFFSET,
    Dialect,
    Label,
    split_remark,
    squeeze,
)

# Each role's names, in lower case with only letters and digits. Where a table has several
# columns for one role, the earliest name wins.
_NAMES = {
    "time": "obstime obsjd obsmjd datetimejd jd mjd juliandate julianday modifiedjuliandate "
    "midpointmjd fieldmjd jdmid mjdmid midjd midmjd mjdobs epoch datetime datetimestr dateavg "
    "dateobs observationtime timestamp utc ut datebeg mjdbeg jdstart mjdstart expstart",
    "date": "date obsdate observationdate utdate utcdate localdate",
    "clock": "time timeobs uttime utctime utmid midtime timemid timeofday localtime dayfraction "
    "sod secofday secondsofday",
    "year": "year yr yyyy",
    "month": "month",
    "day": "day",
    "hour": "hour hours hr hh uth",
    "minute": "minute minutes",
    "second": "second seconds",
    "millisecond": "millisecond milliseconds",
    "exposure": "exptime exposure exposuretime expduration texp itime exp",
    "half_day": "ampm",
    "zone": "timezone tz utcoffset utoffset gmtoffset",
    "time_scale": "timescale timesys timesystem",
    "ra": "ra rightascension rah rahh j2000ra",
    "ra_minutes": "raminutes",
    "ra_seconds": "raseconds",
    "dec": "dec declination decl de decd ded decdd j2000dec",
    "dec_minutes": "decminutes",
    "dec_seconds": "decseconds",
    "dec_sign": "decsign design sign",
    "equinox": "equinox radesys radecsys coordepoch coordinateepoch",
    "station": "station stn observatory obscode observatorycode stationcode mpccode site",
    "longitude": "sitelongitude sitelong sitelon observerlongitude obslongitude obslong obslon "
    "stationlongitude stationlon longobs obsgeol eastlongitude westlongitude sitelng obslng "
    "observerlon geolon geolong longitude long lon lng",
    "latitude": "sitelatitude sitelat observerlatitude obslatitude obslat latobs obsgeob "
    "stationlatitude stationlat observerlat geolat latitude lat",
    "height": "siteheight siteelevation siteelev sitealtitude sitealt obsalt obselev altobs "
    "obsgeoh stationheight stationalt height elevation elev altitude alt",
    "designation": "designation object objectname objectid targetname target name "
    "mpcdesignation objid",
    "obs_id": "obsid obssubid diasourceid detectionid detid observationid",
    "sigma_ra": "sigmara rmsra rasigma raerr raerror errra era",
    "sigma_dec": "sigmadec rmsdec decsigma decerr decerror errdec edec",
    "sigma": "sigma astrometricsigma",
    "correlation": "correlation rmscorr",
    "covariance": "radeccov",
    "systematic_ra": "raerrorsystematic",
    "systematic_dec": "decerrorsystematic",
    "systematic_correlation": "radeccorrelationsystematic",
    "observer_position": "observerposition",
    "mag": "mag magnitude magn",
    "nuclear": "nuclear nucmag",
    "flux": "psfflux",
    "band": "band phottype filter optfilter",
    "catalog": "catalog astcat catalogue",
    "mode": "mode",
    "precision_ra": "precisionra",
    "precision_dec": "precisiondec",
    "precision_time": "precisiontime",
    "sigma_time": "sigmatime rmstime",
    "program": "program prog note1",
    "rejected": "isrejected",
    "sigma_delay": "sigmadelay rmsdelay",
    "sigma_doppler": "sigmadoppler rmsdoppler",
    "echo": "delayordoppler",
    "echo_unit": "delayordopplerunit",
    "frequency": "frequency frq freq",
    "transmitter": "transmitter trx xmit",
    "receiver": "receiver rcv rcvr",
    "bounce": "bounce com bp",
    "ignored": "ignore skip",
}
_ADES = (
    "permid provid trksub artsat sys ctr pos1 pos2 pos3 prectime precra precdec deprecated "
    "obscenter delay doppler rastar decstar deltara deltadec dist pa"
)
_ASTROQUERY = "number desig comettype note2"
_NAMES |= {name: name for name in f"{_ADES} {_ASTROQUERY}".split()}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_RANK = {name: rank for rank, name in enumerate(_ROLES)}
#: The roles of a column that may hold a date, a time of day, or both.
TIMES = ("time", "date", "clock")
#: Roles whose names are common words. A column that cannot serve as one is no error.
MINOR = {"height", "bounce", "frequency", "program", "obs_id", "dec_sign", "flux"}
MINOR |= {"exposure", "nuclear", "hour", "minute", "second"}

# What a name implies by the way that it begins or ends.
_IMPLIED = {
    "mjd": "mjd|^modified",
    "jd": "(?<!m)jd|^julian",
    "utc": "^ut(?!c?offset)",
    "hour": "^(ra|ut)hh?$",
    "deg": "^dec?dd?$",
    "west": "^west",
    "day": "^dayfraction",
    "s": "^sod$|^sec.*ofday",
    "local": "^local",
    "start": "(beg|start)$",
}
# Bare letters are too likely to end some other name, and "ra_start" is not the right ascension.
_SUFFIXES = [word for word in QUALIFIERS if len(word) > 1 and word != "start"]
_SUFFIXES += ["b1950", "1950", "local", "°"]
_SUFFIX = re.compile(f"(.+?)({'|'.join(_SUFFIXES)})")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
#: What a caller may write for a column that is to be left out.
SKIP = (None, "", "-", "_")
_AT_RUBIN = "The station was taken as X05, Rubin Observatory."
DIALECTS = (
    Dialect(
        "Rubin's DiaSource and SSSource",
        signs=("midpointmjdtai", "midpointtai"),
        meanings={
            "midpointtai": "mjd (tai)",
            "ssobjectid": "trksub",
            "unpackedprimaryprovisionaldesignation": "provid",
            "raerr": "sigma_ra (deg)",
            "decerr": "sigma_dec (deg)",
            "declerr": "sigma_dec (deg)",
            "radeclcov": "ra_dec_cov",
            "filtername": "band",
            "ra": "ra (deg)",
        },
        constants={"station": "X05", "mode": "CCD"},
        assumption=_AT_RUBIN,
    ),
    Dialect(
        "Sorcha",
        signs=("fieldmjdtai",),
        meanings={"trailedsourcemag": "mag", "psfmag": "magnitude"},
        constants={"station": "X05", "mode": "CCD"},
        assumption=_AT_RUBIN,
    ),
    Dialect(
        "Gaia's sso_observation",  # which counts days from 2010 January 1.0
        signs=("epochutc raerrorrandom", "numbermp epoch", "numbermp epochutc", "xgaiageocentric"),
        meanings={
            "numbermp": "permid",
            "denomination": "designation",
            "epochutc": "obstime (utc, from2010)",
            "epoch": "epoch (tcb, from2010)",
            "epocherr": "sigma_time (days)",
            "ra": "ra (deg)",
            "raerrorrandom": "sigma_ra (mas)",
            "decerrorrandom": "sigma_dec (mas)",
            "radeccorrelationrandom": "correlation",
            "raerrorsystematic": "ra_error_systematic (mas)",
            "decerrorsystematic": "dec_error_systematic (mas)",
            "gmag": "mag",
            "xgaiageocentric": "pos1",
            "ygaiageocentric": "pos2",
            "zgaiageocentric": "pos3",
        },
        constants={
            "station": "258",
            "sys": "ICRF_AU",
            "mode": "TDI",
            "band": "G",
            "catalog": "Gaia3",
        },
    ),
    Dialect("the MPC's page", signs=("j2000ra j2000dec location",), meanings={"location": "stn"}),
    Dialect(
        "JPL's radar astrometry",
        signs=("value units xmit",),
        meanings={
            "des": "designation",
            "epoch": "obstime (utc)",
            "value": "delay_or_doppler",
            "units": "delay_or_doppler_unit",
        },
    ),
)


@functools.lru_cache(maxsize=4096)
def parse_label(text: str) -> Label:
    """Understand a column name such as ``rmsRA``, ``JD_TDB`` or ``R.A. (hours)``."""
    if len(text) > MAX_LABEL_LENGTH:
        return Label(text[:MAX_LABEL_LENGTH] + "...")
    words = [word for remark in _BRACKETS.findall(text) for word in split_remark(remark)]
    name = squeeze(_BRACKETS.sub("", text))
    while name not in _ROLES:
        if not (found := _SUFFIX.fullmatch(name)):
            return Label(text.strip())
        name = found[1]
        words.append(found[2])
    words += [word for word, pattern in _IMPLIED.items() if re.search(pattern, name)]
    meanings = [None if re.fullmatch(UTC_OFFSET, w) else QUALIFIERS.get(squeeze(w)) for w in words]
    return Label(
        text.strip(),
        _ROLES[name],
        name,
        frozenset(filter(None, meanings)),
        tuple(word for word, meaning in zip(words, meanings, strict=True) if meaning is None),
    )


def preference(label: Label) -> tuple[bool, bool, int]:
    """Give the order in which columns of one role are preferred."""
    return bool(label.unknown), "start" in label.qualifiers, _RANK.get(label.name, len(_RANK))


def with_meaning(label: Label, meaning: str) -> Label:
    """Label a column as if it had another name."""
    return replace(parse_label(meaning), text=label.text)


def missing_roles(labels: Iterable[Label]) -> list[str]:
    """List what a table of observations must have and these columns lack."""
    present = {label.role for label in labels}
    has_time = present.intersection(TIMES) or {"year", "month", "day"} <= present
    missing = [] if has_time else ["the time (obstime, date, jd or mjd)"]
    if not present & {"delay", "doppler", "echo", "rastar", "obscenter"}:
        wanted = {"ra": "the right ascension (ra)", "dec": "the declination (dec)"}
        missing += [words for role, words in wanted.items() if role not in present]
    return missing
