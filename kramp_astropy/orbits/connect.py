"""The methods by which orbits and fits reach their formats, which ``io`` registers."""

import os
from collections.abc import Callable
from typing import Any

from astropy.io.registry import UnifiedReadWrite, get_formats

from .._utils.docstrings import shared_docs
from ..tabular.formats import SYNONYMS
from ..tabular.report import Report
from ..tabular.sources import Loaded, decode, is_file, source_name

CONVERTERS: dict[str, Callable[..., Any]] = {}
"""The functions of higher layers behind ``from_table``, ``to_sbpy`` and a table's short arcs."""

_SYNONYMS = {"ascii.ecsv": "ecsv", "ascii.csv": "csv", "mpcorb": "mpc.mpcorb"}
_READ_AS = SYNONYMS | _SYNONYMS


def _checked(format: str, cls: type, action: str) -> str:
    table = get_formats(cls, action)
    known = [row["Format"] for row in table if row[action] == "Yes"]
    if (format := (_READ_AS if action == "Read" else _SYNONYMS).get(format, format)) not in known:
        raise ValueError(f"format must be one of {', '.join(known)}, not {format!r}")
    return format


class Read(UnifiedReadWrite):
    """Read a file. :ref:`orbit-files` describes the formats.

    Parameters
    ----------
    source : path-like or file-like
        A file, which may be compressed, open or unseekable.
    format : str, optional
        By default the content decides. ``read.list_formats()`` prints the names.

    Raises
    ------
    ValueError
        If the file is damaged, holds something else, or is of a newer version of its format.

    Examples
    --------
    >>> import io
    >>> from kramp_astropy import OrbitalElements
    >>> text = '''q_au,e,incl_deg,node_deg,argper_deg,Tp_jd_tdb
    ... 2,0.2,12,80,280,2460676.5'''
    >>> OrbitalElements.read(io.StringIO(text)).a
    <Quantity [2.5] AU>

    Notes
    -----
    A package can add formats with `astropy.io.registry`.
    """

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(instance, cls, "read")

    def __call__(self, source: Any, *, format: str | None = None, **options: Any) -> Any:
        """Read a file."""
        if not is_file(source):
            raise TypeError(
                f"source must be a path or an open file, not {type(source).__name__}; "
                "OrbitalElements.from_table takes tables and the replies of services"
            )
        if format is not None:
            format = _checked(format, self._cls, "Read")
            return self.registry.read(self._cls, source, format=format, **options)
        # astropy's own look at a path would download a URL, and lose the name for messages.
        stream = source if isinstance(source, Loaded) else Loaded(source)
        if not self.registry.identify_format("read", self._cls, None, stream, [stream], options):
            decode(stream.getvalue()[:4096], Report(stream.name))  # It may be empty, or binary.
            raise ValueError(
                f"{stream.name}: not in a format that {self._cls.__name__} can be read from; "
                f"it begins {stream.getvalue()[:60].decode(errors='replace')!r}"
            )
        return self.registry.read(self._cls, stream, **options)


@shared_docs
class Write(UnifiedReadWrite):
    """Write a file, which appears whole or not at all. :ref:`orbit-files` describes the formats.

    Parameters
    ----------
    destination : path-like or file-like
        Where to write. A name that ends in ``.gz`` is gzipped.
    format : str, optional
        By default the name decides, and an open file gets ECSV, which keeps everything.
        ``write.list_formats()`` prints the names.
    overwrite : bool, optional
        Whether a file that exists may be replaced.
    **options
        For an :ref:`SPK kernel <spk>`: ``start``, ``stop`` and ``naif_id``.

    Raises
    ------
    FileExistsError
        If the file exists and may not be replaced.

    Examples
    --------
    $make_orbit
    >>> import io
    >>> stream = io.StringIO()
    >>> orbit.write(stream)
    >>> OrbitalElements.read(io.StringIO(stream.getvalue())).a
    <Quantity 2.5 AU>

    Notes
    -----
    A package can add formats with `astropy.io.registry`.
    """

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(instance, cls, "write")

    def __call__(
        self,
        destination: Any,
        *,
        format: str | None = None,
        overwrite: bool = False,
        **options: Any,
    ) -> None:
        """Write a file."""
        is_path = isinstance(destination, str | os.PathLike)
        if not is_path and not hasattr(destination, "write"):
            raise TypeError(
                f"destination must be a path or an open file, not {type(destination).__name__}"
            )
        if format is not None or not is_path:
            format = _checked(format or "ecsv", self._cls, "Write")
        elif not self.registry.identify_format("write", self._cls, destination, None, [], {}):
            raise ValueError(
                f"{source_name(destination)}: the name does not tell the format; end it with "
                ".ecsv, .json or .csv, or pass format="
            )
        self.registry.write(
            self._instance, destination, format=format, overwrite=overwrite, **options
        )
