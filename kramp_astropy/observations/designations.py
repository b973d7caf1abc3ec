"""The Minor Planet Center's designations: packed, unpacked, and as people type them."""

import re
import string
from numbers import Integral

BASE62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_LETTERS = string.ascii_uppercase.replace("I", "")
_PLANETS = {"M": "Mars", "J": "Jupiter", "S": "Saturn", "U": "Uranus", "N": "Neptune"}
_ROMAN = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100}
# The centuries before year 0, which are the three characters that precede "0" in ASCII.
_EARLY_CENTURIES = "/.-"
_FIRST_TILDE_NUMBER = 620_000
_FIRST_EXTENDED_CYCLE = 620
# The present scheme began in 1925; designations given to earlier years start with "A".
_FIRST_MODERN_YEAR = 1925

_PACKED_YEAR = r"([-./0-9A-L]\d\d)"
_PACKED_COUNT = r"([0-9A-Za-z]\d)"
_PLANET_NAME = "(" + "|".join(_PLANETS.values()) + ")"
_COUNT = r"([1-9]\d{0,8})"


def _match(pattern: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, text, re.ASCII)


def _from_base62(digits: str) -> int:
    return sum(BASE62.index(digit) * 62**power for power, digit in enumerate(reversed(digits)))


def _to_base62(value: int) -> str | None:
    if value >= 62**4:
        return None
    return "".join(BASE62[value // 62**power % 62] for power in (3, 2, 1, 0))


def _unpack_count(packed: str) -> int:
    """Decode decimal digits of which the first may run up to 61."""
    return BASE62.index(packed[0]) * 10 ** (len(packed) - 1) + int(packed[1:])


def _pack_count(value: int, width: int) -> str:
    first, rest = divmod(value, 10 ** (width - 1))
    return f"{BASE62[first]}{rest:0{width - 1}d}"


def _unpack_year(packed: str) -> int:
    if packed[0] in _EARLY_CENTURIES:
        return int(packed[1:]) - 99 - 100 * _EARLY_CENTURIES.index(packed[0])
    return _unpack_count(packed)


def _pack_year(year: int) -> str:
    if year < 0:
        century, rest = divmod(-year, 100)
        return f"{_EARLY_CENTURIES[century]}{99 - rest:02d}"
    return _pack_count(year, 3)


def _fragment(letters: str) -> str:
    return f"-{letters.upper()}" if letters.isalpha() else ""


def _unpack_permanent(packed: str) -> str | None:
    if _match(r"[0-9A-Za-z]\d{4}", packed) and packed != "00000":
        return str(_unpack_count(packed))
    if _match(r"~[0-9A-Za-z]{4}", packed):
        return str(_FIRST_TILDE_NUMBER + _from_base62(packed[1:]))
    if found := _match(r"(?!0000)(\d{4})([PDI]) *([a-z]{0,2})", packed):
        return f"{int(found[1])}{found[2]}{_fragment(found[3])}"
    if found := _match(r"([MJSUN])(?!000)(\d{3})S", packed):
        return f"{_PLANETS[found[1]]} {int(found[2])}"
    return None


def _unpack_provisional(packed: str) -> str | None:
    if found := _match(r"(?:PL|T([123]))S([1-9]\d{3})", packed):
        return f"{found[2]} T-{found[1]}" if found[1] else f"{found[2]} P-L"
    if found := _match(rf"S{_PACKED_YEAR}([MJSUNP])(?!00){_PACKED_COUNT}0", packed):
        return f"S/{_unpack_year(found[1])} {found[2]} {_unpack_count(found[3])}"
    prefix = ""
    if len(packed) == 8 and packed[0] in "CPDXAI":
        prefix, packed = packed[0] + "/", packed[1:]
    if found := _match(r"_([0-9A-Za-z])([A-HJ-Y])([0-9A-Za-z]{4})", packed):
        cycle, letter = divmod(_from_base62(found[3]), len(_LETTERS))
        year = 2000 + BASE62.index(found[1])
        return f"{prefix}{year} {found[2]}{_LETTERS[letter]}{_FIRST_EXTENDED_CYCLE + cycle}"
    if found := _match(rf"([I-L]\d\d)([A-HJ-Y]){_PACKED_COUNT}([A-HJ-Z])", packed):
        year = _unpack_year(found[1])
        label = f"A{year % 1000}" if year < _FIRST_MODERN_YEAR and not prefix else year
        return f"{prefix}{label} {found[2]}{found[4]}{_unpack_count(found[3]) or ''}"
    found = _match(rf"{_PACKED_YEAR}([A-HJ-Y])(?!00){_PACKED_COUNT}([0a-z])", packed)
    # Without its type letter, only a recent comet can be told from an observer's own name.
    if found and (prefix or packed[0] in "IJK"):
        year, order = _unpack_year(found[1]), _unpack_count(found[3])
        return f"{prefix}{year} {found[2]}{order}{_fragment(found[4])}"
    return None


def _pack_permanent(name: str) -> str | None:
    if _match(_COUNT, name):
        if int(name) < _FIRST_TILDE_NUMBER:
            return _pack_count(int(name), 5)
        digits = _to_base62(int(name) - _FIRST_TILDE_NUMBER)
        return digits and "~" + digits
    if found := _match(r"([1-9]\d{0,3})([PDI])(?:-([A-Z]{1,2}))?", name):
        return f"{found[1]:0>4}{found[2]}{(found[3] or '').lower():>7}".rstrip()
    if found := _match(rf"{_PLANET_NAME} ([1-9]\d{{0,2}})", name):
        return f"{found[1][0]}{found[2]:0>3}S"
    return None


def _pack_provisional(name: str) -> str | None:
    if found := _match(r"([1-9]\d{3}) (P-L|T-[123])", name):
        return f"{found[2].replace('-', '')}S{found[1]}"
    if found := _match(rf"S/(1\d{{3}}|2[01]\d\d) ([MJSUNP]) {_COUNT}", name):
        if int(found[3]) >= _FIRST_EXTENDED_CYCLE:
            return None
        return f"S{_pack_year(int(found[1]))}{found[2]}{_pack_count(int(found[3]), 2)}0"
    found = _match(
        rf"(?:([CPDXAI])/)?(A[89]\d\d|-?\d{{1,4}}) ([A-HJ-Y])([A-HJ-Z])?{_COUNT}?(?:-([A-Z]))?",
        name,
    )
    if not found:
        return None
    kind, label, half_month, letter, digits, fragment = found.groups("")
    year, count = int(label.replace("A", "1")), int(digits or 0)
    earliest = -299 if kind and not letter else 1800
    if not earliest <= year < 2200 or (letter and fragment) or not (letter or count):
        return None
    if count < _FIRST_EXTENDED_CYCLE:
        last = letter or fragment.lower() or "0"
        return f"{kind}{_pack_year(year)}{half_month}{_pack_count(count, 2)}{last}"
    if not letter or not 0 <= year - 2000 < 62:
        return None
    order = _to_base62((count - _FIRST_EXTENDED_CYCLE) * len(_LETTERS) + _LETTERS.index(letter))
    return order and f"{kind}_{BASE62[year - 2000]}{half_month}{order}"


def is_permanent(designation: str) -> bool:
    """Say whether an unpacked designation is the number of a minor planet, comet or satellite."""
    return _pack_permanent(designation) is not None


def is_provisional(designation: str) -> bool:
    """Say whether an unpacked designation is a provisional or survey designation."""
    return _pack_provisional(designation) is not None


def is_comet(designation: str) -> bool:
    """Tell whether an unpacked designation is a comet's."""
    return re.match(r"\d+[PDI]\b|[CPDXAI]/", designation) is not None


def has_coma(designation: str | None) -> bool:
    """Tell whether a designation implies a coma, which the comets' kinds A, I and X do not."""
    return re.match(r"\d+[PD]\b|[CPD]/", designation or "") is not None


def planet_of(designation: str | None) -> str | None:
    """Return the planet that an unpacked designation of a natural satellite names."""
    found = _match(rf"{_PLANET_NAME} \d+|S/\d{{4}} ([MJSUNP]) \d+", designation or "")
    return found and (found[1] or _PLANETS.get(found[2], "Pluto"))


def pack(designation: str | int) -> str:
    """Pack any spelling that `normalize` accepts, or raise a `ValueError` if it has no packed form.

    A number takes five characters, a minor planet's provisional designation seven, and a comet's
    or a satellite's eight. The fragment of a numbered comet takes twelve, as in a record.
    """
    name = normalize(designation)
    packed = _pack_permanent(name) or _pack_provisional(name)
    if packed is None:
        raise ValueError(f"{designation!r} is not a designation that has a packed form")
    return packed


def unpack(packed: str) -> str:
    """Unpack a number or provisional designation, whose letter case matters."""
    name = _unpack_permanent(packed.strip()) or _unpack_provisional(packed.strip())
    if name is None:
        raise ValueError(f"{packed!r} is not a packed designation")
    return name


def unpack_field(field: str) -> tuple[str, str]:
    """Read columns 1-12 of an 80-column record.

    Returns the number, and the provisional designation or the observer's own name for the
    object. Either is empty if the record has none.
    """
    head, tail = field[:5], field[5:12].strip()
    number = _unpack_permanent(head) or ""
    if not number and head.strip().isdecimal() and head.strip() == head.lstrip():
        number = normalize(head)  # padded with blanks in place of zeros
    if not number and (head[:4].strip() or head[4:] not in " CPDXAIS"):
        return "", normalize(field)  # a name that ignores the division into two fields
    kind = "" if number.isdecimal() else head[4:].strip()
    other = _unpack_provisional(kind + tail) or _unpack_provisional(tail)
    if number and kind in ("P", "D", "I"):
        if _match("[a-z]{1,2}", tail):
            return number + _fragment(tail), ""
        if other and tail[-1].islower():
            number += _fragment(tail[-1])
    return number, other or tail


def _from_roman(numeral: str) -> int:
    values = [_ROMAN[letter] for letter in numeral]
    following = [*values[1:], 0]
    return sum(-a if a < b else a for a, b in zip(values, following, strict=True))


def _typed_permanent(text: str) -> str | None:
    upper = text.upper()
    if found := _match(r"\( ?0*(\d{1,9}) ?\).*", upper) or _match(r"0*(\d{1,9})(?:\.0)?", upper):
        return found[1]
    if found := _match(r"0*(\d{1,4}) ?([PDI])(?:-([A-Z]{1,2}))?(?: ?/(.+))?", upper):
        # A fragment may follow the name, as in 73P/Schwassmann-Wachmann 3-B.
        # Initials alone, as in 67P/C-G, are the name.
        after_name = _match(r"(?!(?:[A-Z]\.?-)+[A-Z]$).*-([A-Z]{1,2})", found[4] or "")
        letters = found[3] or (after_name[1] if after_name else "")
        if not found[3] and len(letters) == 2 and not text.endswith(letters):
            letters = ""  # the end of a double-barrelled name, such as Lee-Li
        name = f"{found[1]}{found[2]}{_fragment(letters)}"
        return name if is_permanent(name) else None
    if found := _match(rf"{_PLANET_NAME.upper()} (?:(\d{{1,3}})|([IVXLC]{{1,9}}))", upper):
        return f"{found[1].title()} {int(found[2]) if found[2] else _from_roman(found[3])}"
    return None


def _typed_provisional(text: str) -> str | None:
    upper = text.upper().replace("_", " ")
    if found := _match(r"S/ ?(\d{4}) ?([A-Z]) ?(\d+)", upper):
        name = f"S/{found[1]} {found[2]} {found[3]}"
    elif found := _match(r"(\d{4}) ?(P-L|T-[123])", upper):
        name = f"{found[1]} {found[2]}"
    elif found := _match(
        r"(?:([CPDXAI]) ?/ ?|([CPDX]) ?(?=\d{4}))?(A\d{3}|-?\d{1,4}) ?"
        r"([A-Z]{1,2}) ?(\d*(?:-[A-Z])?)(?: ?\(.*\))?",
        upper,
    ):
        kind = found[1] or found[2]
        name = f"{kind + '/' if kind else ''}{found[3]} {found[4]}{found[5]}"
    else:
        return None
    packed = _pack_provisional(name)
    return packed and _unpack_provisional(packed)


def normalize(designation: str | int) -> str:
    """Spell a designation as the Minor Planet Center prints it.

    It may be packed or not, with or without blanks, brackets and the object's name. Only the
    packed forms are sensitive to letter case. Text that holds no designation, such as a name,
    comes back with only its blanks tidied.
    """
    if isinstance(designation, bool) or not isinstance(designation, str | Integral):
        raise TypeError(f"a designation is a string or an integer, not {designation!r}")
    text = " ".join(str(designation).split())
    name = (
        _unpack_permanent(text)
        or _unpack_provisional(text)
        or _typed_provisional(text)
        or _typed_permanent(text)
        or (_typed_provisional(text[1:-1]) if text[:1] + text[-1:] == "()" else None)
    )
    if name:
        return name
    # A number and a name, as in "433 Eros" and Horizons's "433 Eros (A898 PA)".
    found = re.fullmatch(
        rf"{_COUNT} (?:['`!|=\w][^\W\d]{{2}}[-\w' .|=!]*|[A-Z][a-z])?(?: ?\(.*\))?", text
    )
    return found[1] if found else text


def tidy_name(name: str) -> str:
    """Do as `normalize`, for text that may be someone's own name for an object, as 007 is."""
    is_own = _match(r"0\d+", name) and not _unpack_permanent(name)
    return name if is_own else normalize(name)
