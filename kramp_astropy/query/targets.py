"""Targets as people write them, made safe to send, and the spacecraft that have MPC codes."""

import re
from dataclasses import dataclass
from typing import Any

from .._utils.summary import first_few
from ..observations.designations import is_comet, is_permanent, is_provisional, normalize
from .exceptions import AmbiguousTargetError, UnknownTargetError

# Horizons reads ; = < > * and quotes as parts of a command, and SBDB reads * as a wildcard.
_SAFE = re.compile(r"[\w '’./()~-]+")
_LONGEST = 100

# The pairs are those of Bill Gray's table in the lunar library (jpl_xref.h).
_SPACECRAFT = {
    "245": (-79, "Spitzer"),
    "249": (-21, "SOHO"),
    "250": (-48, "Hubble", "HST"),
    "258": (-139479, "Gaia"),
    "273": (-680, "Euclid"),
    "274": (-170, "JWST", "Webb"),
    "288": (-163183, "SPHEREx"),
    "289": (-211, "Roman"),
    "313": (-96, "Parker Solar Probe"),
    "315": (-144, "Solar Orbiter"),
    "332": (-28, "JUICE"),
    "336": (-49, "Lucy"),
    "338": (-255, "Psyche"),
    "339": (-143, "Trace Gas Orbiter", "TGO"),
    "C49": (-234, "STEREO-A"),
    "C50": (-235, "STEREO-B"),
    "C51": (-163, "WISE", "NEOWISE"),
    "C52": (-128485, "Swift"),
    "C53": (-139089, "NEOSSat"),
    "C54": (-98, "New Horizons"),
    "C55": (-227, "Kepler"),
    "C56": (-141043, "LISA Pathfinder"),
    "C57": (-95, "TESS"),
    "C58": (-33, "NEO Surveyor"),
    "C59": (-148840, "Yangwang-1"),
}
MPC_CODES = {number: code for code, (number, *_) in _SPACECRAFT.items()}
_NUMBERS = {
    str(name).upper(): int(str(number))
    for code, (number, *names) in _SPACECRAFT.items()
    for name in (code, *names)
}


@dataclass(frozen=True)
class Target:
    """An unpacked designation, or a name."""

    text: str

    @property
    def is_numbered(self) -> bool:
        """Whether this is the number of a minor planet or of a comet."""
        return is_permanent(self.text)

    @property
    def is_name(self) -> bool:
        """Whether this is no designation at all."""
        return not self.is_numbered and not is_provisional(self.text)

    @property
    def is_comet(self) -> bool:
        """Whether this is designated as a comet."""
        return not self.is_name and is_comet(self.text)

    @property
    def fragment(self) -> str:
        """The letters of a piece of a comet, or nothing."""
        found = re.search(r"-([A-Z]+)$", self.text) if self.is_comet else None
        return found[1] if found else ""

    @property
    def at_jpl(self) -> str:
        """The designation in JPL's databases, which keep the letter of a comet's kind apart."""
        return re.sub("^[CPDXAI]/", "", self.text)

    def not_found(self, where: str) -> UnknownTargetError:
        """Make the error for a service that does not know this."""
        return UnknownTargetError(f"unknown target: {self.text!r} was not found {where}")

    def ambiguous(self, service: str, matches: list[str]) -> AmbiguousTargetError:
        """Make the error for a service that knows several objects by this name."""
        return AmbiguousTargetError(
            f"{self.text!r} is ambiguous: {service} matches it to {len(matches)} objects. "
            f"Choose one by its designation: {first_few(matches, 20)}"
        )


def as_target(target: str | int) -> Target:
    """Read the ``target`` argument."""
    typed = str(target).strip()
    if len(typed) > _LONGEST:
        raise UnknownTargetError(
            f"a name of {len(typed):,} characters is above the limit of {_LONGEST}"
        )
    text = normalize(target)
    if not _SAFE.fullmatch(typed) or not re.search(r"[^\W_0]", text) or text.startswith("-"):
        raise UnknownTargetError(
            f"{target!r} is not a designation or a name; write one such as 433, 'Eros', "
            "'2024 YR4' or '1P/Halley'"
        )
    result = Target(text.replace("’", "'"))
    if not result.is_name and re.match("S/|[A-Z][a-z]+ ", text):
        raise UnknownTargetError(f"{text} is a planet's satellite, which does not orbit the Sun")
    return result


def as_tracklet(target: str | int) -> str:
    """Read the name that an observer gave an object, which is sent as it is."""
    if not re.fullmatch(r"[\w-]{1,12}", name := str(target).strip(), re.ASCII):
        raise UnknownTargetError(
            f"{name[:_LONGEST]!r} is not the name of a tracklet; write one such as 'P21abcd'"
        )
    return name


def horizons_number(observer: Any) -> int | None:
    """Return the number of a spacecraft given by its code, name or number, or else None."""
    text = str(observer).strip().upper() if isinstance(observer, str | int) else ""
    return int(text) if re.fullmatch(r"-[1-9][0-9]{0,8}", text) else _NUMBERS.get(text)
