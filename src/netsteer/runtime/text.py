"""Users' text, made safe to show."""

import re

# Control characters can drive a terminal, and direction overrides can reorder what is around them.
_HIDDEN = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text, with each character that could act on its surroundings written as an escape."""
    return _HIDDEN.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
