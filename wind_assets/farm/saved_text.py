"""Decoding and repair of hand-edited files, as editors save them.

What has only one possible meaning is mended, and every line keeps its number.
"""

import codecs
import json
import re

import yaml

_ODD_SPACES = "\t\xa0\u202f\u2007"
_SMART_QUOTES = "“”„‘’‚"
_INDENT = re.compile(rf"^[ {_ODD_SPACES}]+", re.MULTILINE)
_ODD_GAP = re.compile(
    rf"(?<=[-:,\[{{]) *[{_ODD_SPACES}][ {_ODD_SPACES}]*|[ {_ODD_SPACES}]*[{_ODD_SPACES}] *(?=#|$)",
    re.MULTILINE,
)
_IN_QUOTES = f"[{_SMART_QUOTES}](?P<text>{{}})[{_SMART_QUOTES}]"
_QUOTED_VALUE = re.compile(
    rf"^(?P<before> *(?:- +|(?:- +)?\w+: +)){_IN_QUOTES.format(f'[^{_SMART_QUOTES[:3]}]*?')}(?= *$| +#)",
    re.MULTILINE,
)
_QUOTED_ITEM = re.compile(rf"(?P<before>[\[{{,:] *){_IN_QUOTES.format(f'[^{_SMART_QUOTES}]*')}(?= *[\]}},:])")
_FLOW_LINE = re.compile(r"^ *(?:- +)?(?:\w+: +)?[\[{].*", re.MULTILINE)
_NOTE = re.compile(r"(?P<before>(?P<lead> *(?:- +)?)note: +)(?P<text>[^\s'\"|>].*)", re.IGNORECASE)
_FIELD = re.compile(r" *\w+: ")
_NUMBERED_NAME = re.compile(
    r"^(?P<before> *(?:- +)?(?:name|author): +)(?P<text>[^\s'\"|>#][^#\n]*?\S #\w\S*(?: [^\s#]+)*)",
    re.MULTILINE,
)


def encoding_of(content: bytes) -> str:
    """Codec of a file: UTF-16, UTF-8, or else Windows-1252. A byte-order mark decodes as text."""
    if content.startswith(codecs.BOM_UTF16_LE) or content[1:2] == b"\0":
        return "utf-16-le"
    if content.startswith((codecs.BOM_UTF16_BE, b"\0")):
        return "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoded(content: bytes) -> str:
    """A file's text, with plain line ends."""
    encoding = encoding_of(content)
    if encoding == "cp1252":
        # Line by line, as a file in UTF-8 may have had lines added by another editor.
        lines = content.splitlines(keepends=True)
        text = "".join(line.decode(encoding_of(line), "replace") for line in lines)
    else:
        text = content.decode(encoding, "replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def mended_yaml(text: str) -> str:
    """YAML with plain spaces and quotes where they carry structure, and with its free text quoted.

    YAML would end `note: Blade #2 cracked` at the `#`, without a word.
    """
    text = _INDENT.sub(lambda gap: " " * len(gap[0].replace("\t", "  ")), text)
    text = _ODD_GAP.sub(" ", text)
    text = _QUOTED_VALUE.sub(_quoted, text)
    text = _FLOW_LINE.sub(lambda line: _QUOTED_ITEM.sub(_quoted, line[0]), text)
    return _NUMBERED_NAME.sub(_quoted, _with_quoted_notes(text))


def is_plain(text: str) -> bool:
    """Whether a text holds no character that `mended_yaml` or YAML itself would change."""
    return not any(character in text for character in f"\x85\u2028\u2029\ufeff{_ODD_SPACES}{_SMART_QUOTES}")


def yaml_nodes(text: str) -> yaml.Node | None:
    """Parse YAML into nodes, whose scalars stay text. It would otherwise make a number of the turbine 01."""
    node: yaml.Node | None = yaml.compose(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    return node


def _quoted(found: re.Match[str]) -> str:
    return found["before"] + json.dumps(found["text"], ensure_ascii=False)


def _with_quoted_notes(text: str) -> str:
    """Put each bare note in quotes. It runs to the end of its line, and through lines indented further."""
    lines = text.split("\n")
    for first, line in enumerate(lines):
        if not (found := _NOTE.fullmatch(line)):
            continue
        stop, deeper = first + 1, " " * (len(found["lead"]) + 1)
        while stop < len(lines) and lines[stop].startswith(deeper) and not _FIELD.match(lines[stop]):
            stop += 1
        note = " ".join(part.strip() for part in [found["text"], *lines[first + 1 : stop]]).strip()
        lines[first:stop] = [
            found["before"] + json.dumps(note, ensure_ascii=False),
            *[""] * (stop - first - 1),
        ]
    return "\n".join(lines)
