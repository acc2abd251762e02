"""Bytes to text, for every file that a person may have saved: configs and data alike.

Whatever a file marks is believed first (a byte-order mark), then whatever can be proved (the zero bytes of UTF-16,
valid UTF-8). Only a legacy code page has to be guessed, and every such page agrees on digits and punctuation.
"""

import codecs
import re

from tsident.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Which bytes of each four are often zero: digits, punctuation and line ends make them so in any language.
_WIDE_ENCODINGS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "mac_roman", "cp850"]
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1b]")
# Terminal colour codes, and the zero bytes that pad a fixed-width field.
_DECORATION = re.compile(r'\x1b\[[0-9;]*m|(?<=[^\n\x00])\x00+(?=[,;|"\t\n])')
_SAMPLE_BYTES = 65_536


def decode(raw: bytes, source: str, encoding: str | None = None) -> str:
    """The text in `raw`, without a byte-order mark and with every line ending as a line feed.

    `source` names the file in messages. `encoding` overrides detection.
    """
    encoding = encoding or _evident_encoding(raw)
    text = _decode_as(raw, source, encoding) if encoding else _decode_unmarked(raw, source)
    # DOS tools end a file with Ctrl-Z, and files joined end to end carry a mark in the middle.
    text = text.rstrip("\x1a\x00").replace("\ufeff", "").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text or "\x1b" in text:
        text = _DECORATION.sub("", text)
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{source} is not a text file: line {line} holds the control character {ord(control.group()):#04x}. "
            "Save it as plain text in UTF-8."
        )
    return text


def is_guessed(raw: bytes) -> bool:
    """Whether `decode` has to guess a code page, and so may get letters beyond ASCII wrong."""
    return not _evident_encoding(raw) and raw.decode(errors="ignore").encode() != raw


def printable(text: str) -> str:
    """With a question mark for each character that a terminal, XML or LaTeX cannot hold."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _evident_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    columns = [raw[offset:_SAMPLE_BYTES:4] for offset in range(4)]
    return _WIDE_ENCODINGS.get(tuple(5 * column.count(0) > len(column) for column in columns))


def _decode_as(raw: bytes, source: str, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"{source}: '{encoding}' is not a known encoding. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{source}, line {line}: this is not valid {encoding}. Save the file as UTF-8.") from None


def _decode_unmarked(raw: bytes, source: str) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        pass
    if b"\x00" in raw.rstrip(b"\x00"):
        raise InputError(f"{source} is not a text file: it holds binary data. Save it as plain text in UTF-8.")
    escaped = raw.decode("utf-8", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[\x80-\ud7ff]", escaped)) > 3 * len(stray.findall(escaped)):
        # UTF-8 after all, with a few letters typed in by an older editor.
        return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"), escaped)
    return raw.decode(_code_page(raw), errors="replace")


def _code_page(raw: bytes) -> str:
    """The likeliest legacy code page, judged on the lines that hold any evidence."""
    evidence = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    # A few accents among ASCII letters are too little for statistics, and Western Windows is by far the commonest
    # source of them. Other scripts give themselves away by whole words of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\x82-\x89\x8e][a-z]", evidence):
        return "cp1252"

    from charset_normalizer import from_bytes

    best = from_bytes(evidence, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
