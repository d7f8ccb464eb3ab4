"""The masking of settings in text that a library wrote.

Whatever stands under `sources`, `alerts` or `cluster` counts as a secret, since a typing slip can put a
password anywhere there. Our own messages quote none of it, and a library's pass through `masked`.
"""

import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

PRIVATE_SECTIONS = ("sources", "alerts", "cluster")
_WORD = re.compile(r"[^\W_]+")


def masked(text: str, values: Iterable[str]) -> str:
    """The text on one line, with `***` for all that shares a word with one of the values.

    It goes by words, because a library quotes the piece that it took for a host, a port or a path.
    """
    secret: set[str] = set()
    for value in values:
        for plain in (value, unquote(value)):
            for spelling in (
                plain,
                quote(plain, safe=""),
                ascii(plain),
                repr(plain.encode(errors="replace"))[1:],
            ):
                secret |= _words(spelling)
    shown = ["***" if _words(token) & secret else token for token in text.split()]
    return re.sub(r"\*\*\*(?: \*\*\*)+", "***", " ".join(shown))


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text.casefold()) or [text.strip("'\"")])
