"""Saved replies of JPL's Small-Body Database."""

import re

from ..orbits import OrbitalElements
from ..tabular.json_text import looks_like_json, parse_json
from ..tabular.report import Report
from .dispatch import from_table
from .registration import register


def _recognize(text: str) -> bool:
    """Tell a reply by keys that no other JSON here has."""
    keys = re.search(r'"(spkid|pdes|moreInfo|model_pars)" *:', text)
    return keys is not None and looks_like_json(text) and "format_version" not in text


def _parse(text: str, report: Report) -> OrbitalElements:
    """Read the orbit, at the epoch of its covariance if it has one."""
    return from_table(parse_json(text), report)


register("jpl.sbdb", OrbitalElements, parse=_parse, recognize=_recognize)
