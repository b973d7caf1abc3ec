"""JSON as it comes from an editor, a chat or a README."""

import json
import re
from typing import Any

_PREAMBLE = r"\s*(?:(?:```|//).*\n\s*)*"
_START = re.compile(_PREAMBLE + r'(\[\s*)?\{\s*"')
# Strings come first in the pattern, so that what they hold is left alone.
_NOT_JSON = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|,(?=\s*+[]}])|//.*|```.*')


def looks_like_json(text: str) -> bool:
    """Tell whether text begins as an object does, or a list of them."""
    return _START.match(text[:5000]) is not None


def parse_json(text: str) -> Any:
    """Parse JSON, which may have a code fence, // comments, and a comma after a last item."""
    try:
        return json.loads(text)
    except json.JSONDecodeError:
        text = _NOT_JSON.sub(r"\1", text)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"damaged JSON at line {error.lineno} ({error.msg})") from None
