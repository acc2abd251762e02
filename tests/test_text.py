import codecs

import pytest

from tsident.errors import InputError
from tsident.text import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("Année;Größe €\n1;2\n", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252", "mac_roman")),
        *(("Дата;Значение\n1;2\n", e) for e in ("cp1251", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")),
        ("日付,売上高\n1,2\n", "cp932"),
    ],
)
def test_encodings_are_recognised(text, encoding):
    assert decode(text.encode(encoding), "f") == text


def test_line_ends_and_padding():
    assert decode(b"a\r\nb\rc\x00,d\r\r\n\x1a", "f") == "a\nb\nc,d\n"


def test_one_legacy_byte_does_not_garble_utf8():
    assert decode("éèàù ".encode() + b"\xe9", "f") == "éèàù é"


def test_a_given_encoding_wins():
    assert decode("Łódź".encode("cp1250"), "f", "cp1250") == "Łódź"


@pytest.mark.parametrize(
    ("raw", "encoding", "message"),
    [
        (bytes(range(256)), None, "not a text file"),
        (b"1\n\x00\x00\x00\x005\n", None, "line 2"),
        (codecs.BOM_UTF16_LE + b"a", None, "not valid utf-16"),
        (b"a", "klingon", "not a known encoding"),
    ],
)
def test_refusals(raw, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(raw, "f", encoding)
