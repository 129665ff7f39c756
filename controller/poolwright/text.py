"""Users' bytes to text, whatever encoding their editor or spreadsheet chose."""

import codecs
import re
from collections.abc import Iterable

from poolwright.errors import InputError

_BYTE_ORDER_MARKS = (  # UTF-32 comes first, because its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DAMAGED_UTF8 = "utf8"  # this spelling tells UTF-8 with stray bytes from the valid "utf-8"
_SAMPLE_BYTES = 1 << 20  # an encoding is guessed from this much of a file
_WESTERN = "cp1252"
# Kana and common kanji begin with bytes that Western text keeps for rare signs.
_SHIFT_JIS = re.compile(
    rb"(?=.{0,3}[\x9a-\xfc]|[\x82\x83\x88-\x90])(?:[\x82\x83\x88-\x98][\x40-\xfc]){2}"
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]


def decode(data: bytes, name: str) -> str:
    """Return a settings file's text with `\\n` line ends. `name` is for errors."""
    utf8, encoding = to_utf8(data, name)
    text = utf8.decode().replace("\xa0", " ")  # text pasted from a web page has no-break spaces
    if encoding == _WESTERN:
        # A Western word has an accent or two. Longer runs, or signs, show a misread script.
        for number, line in enumerate(text.split("\n"), 1):
            runs = re.findall(r"[^\x00-\x7f]{2,}", re.split(r"(?:^|\s)#", line)[0])
            if any(len(run) > 2 or not run.isalpha() for run in runs):
                raise InputError(f"{name}, line {number}: unknown code page; save it as UTF-8")
    return text


def to_utf8(data: bytes, name: str, words: Iterable[str] = ()) -> tuple[bytes, str]:
    """Return UTF-8 with `\\n` line ends and no byte-order mark, and the encoding it was in.

    A legacy code page has to be guessed. We take the first one in which the file holds all of
    `words`. Shift-JIS is tried first if the bytes look Japanese, and the Western one otherwise.
    """
    encoding = _unicode_encoding(data) or _code_page(data, words)
    if encoding != "utf-8":
        try:
            data = data.decode(encoding, "strict" if "utf-" in encoding else "replace").encode()
        except UnicodeError:
            raise InputError(
                f"{name} is damaged or cut short as {encoding.upper()}; save it again as UTF-8"
            ) from None
    if b"\0" in data:
        raise InputError(f"{name} is not text; save it as plain text in UTF-8")
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # joined files have one each
    if b"\x1b" in data:
        data = re.sub(rb"\x1b\[[0-9;]*m", b"", data)  # a terminal's colours
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a"), encoding


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]  # in UTF-16, every second byte of ASCII text is zero
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    try:
        if not data.isascii():
            data.decode()
    except UnicodeError:
        sample = data[:_SAMPLE_BYTES].decode(errors="replace")
        not_ascii = len(sample) - len(sample.encode("ascii", "ignore"))
        # Text in a code page is seldom valid UTF-8 by chance, so mostly valid text is UTF-8.
        return _DAMAGED_UTF8 if not_ascii > 2 * sample.count("\ufffd") else None
    return "utf-8"


def _code_page(data: bytes, words: Iterable[str]) -> str:
    wanted = [word.casefold() for word in words if not word.isascii()]
    sample = data[:_SAMPLE_BYTES]
    is_valid_shift_jis = "\ufffd" not in sample.decode("cp932", "replace")[:-1]
    is_japanese = is_valid_shift_jis and _SHIFT_JIS.search(sample)
    for page in ["cp932", *_CODE_PAGES] if is_japanese else _CODE_PAGES:
        text = sample.decode(page, "replace").casefold()
        if all(word in text for word in wanted):
            return page
    return _WESTERN
