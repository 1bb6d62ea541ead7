"""Reading a text file as editors and spreadsheets save it."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

from hamiltonian.errors import InputError, InputWarning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Control characters that no text has, and the bytes that the code page leaves undefined.
_NOT_WINDOWS_1252 = re.compile(rb"[\x00-\x08\x81\x8d\x8f\x90\x9d]")
_FENCED = re.compile(r"(\s*)```\w*\n(.*\n)```\s*", re.DOTALL)  # as copied from a README


def read_text(path: Path, max_bytes: int) -> str:
    """The text in UTF-8, -16, -32 or Windows-1252, with no byte-order mark and plain line feeds."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes; shorten it")

    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 4 * data.count(0) > len(data):  # UTF-16 with no mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        complaint = f"{path}, line {line}: not {encoding.upper()} text"
        if encoding != "utf-8" or not _may_be_windows_1252(data):
            raise InputError(f"{complaint}; save it as UTF-8") from None
        # Which legacy code page it is cannot be told from the bytes, so say which was taken.
        text = data.decode("cp1252")
        note = f"{complaint}, so it was read as Windows-1252; if that is wrong, save it as UTF-8"
        warnings.warn(note, InputWarning, stacklevel=2)
    text = re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "")).removesuffix("\x1a")
    if fenced := _FENCED.fullmatch(text):
        return f"{fenced[1]}\n{fenced[2]}"  # which keeps the lines' numbers
    return text


def spell_greek(text: str) -> str:
    """The text with alpha for α, and so on."""

    def spelled(letter: str) -> str:
        title = unicodedata.name(letter, "")
        return title.split()[-1].lower().replace("lamda", "lambda") if "GREEK" in title else letter

    return "".join(map(spelled, text))


def _may_be_windows_1252(data: bytes) -> bool:
    """Not if it is binary, or UTF-8 with some damage."""
    return not _NOT_WINDOWS_1252.search(data) and data.decode(errors="ignore").isascii()
