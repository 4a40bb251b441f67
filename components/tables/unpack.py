"""From a path to bytes and their encoding, within limits."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path

from bus.errors import InputError

MB = 1 << 20
MAX_FILE_BYTES = 1024 * MB
MAX_UNPACKED_BYTES = 1024 * MB
MAX_RATIO = 200  # real logs pack about tenfold
ANY_RATIO_BYTES = 64 * MB
MAX_NESTING = 2
MAX_LINE_BYTES = MB

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1257", "cp850", "mac_roman", "cp932", "gb18030")
_WESTERN = set("°²³µ·€£–—‘’“”\xa0äöåüßæøéèêàçñáíóúÄÖÅÜÆØÉ")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)


def read_bytes(path: Path) -> bytes:
    """The file's content, out of any gzip, bzip2, xz or zip wrapping. A workbook stays as it is."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"the file is over the limit of {MAX_FILE_BYTES // MB} MB; split it by period")
        if not path.is_file():
            raise InputError("this is not a file; give the path of one")
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    limit = min(MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * len(data)))
    for _ in range(MAX_NESTING + 1):
        try:
            inner = _unwrap(data, limit)
        except _DAMAGE as error:
            raise InputError(f"the archive is damaged, locked or cut short ({error}); export it again") from None
        if inner is None:
            return data
        data = inner
    raise InputError(f"archives are nested deeper than the limit of {MAX_NESTING}; unpack the file first")


def is_workbook(data: bytes) -> bool:
    """Of unpacked content: only a workbook is still a zip file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _unwrap(data: bytes, limit: int) -> bytes | None:
    too_large = InputError(f"it unpacks to more than the limit of {limit // MB} MB; unpack it, and split it by period")
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise too_large
        return _only_member(archive)
    stream: io.BufferedIOBase
    if data.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=io.BytesIO(data))
    elif data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        stream = bz2.BZ2File(io.BytesIO(data))
    elif data.startswith(b"\xfd7zXZ"):
        stream = lzma.LZMAFile(io.BytesIO(data))  # noqa: SIM115 (in memory)
    else:
        return None
    unpacked = io.BytesIO()
    while block := stream.read(MB):
        unpacked.write(block)
        if unpacked.tell() > limit:
            raise too_large
    return unpacked.getvalue()


def _only_member(archive: zipfile.ZipFile) -> bytes | None:
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        return None
    names = [name for name in names if name.lower().endswith(".epw")] or names  # weather comes with design data
    if len(names) != 1:
        raise InputError(f"the archive holds {len(names)} files; unpack it and give the ones that you mean")
    return archive.read(names[0])


def find_encoding(data: bytes, given: str | None, notes: list[str]) -> str:
    """A byte-order mark, else the setting, else UTF-8 or UTF-16 where the bytes allow it, else a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or given or _unmarked_wide(data)
    if encoding is None:
        head = data[:4096].rstrip(b"\0")
        if sum(byte < 9 for byte in head) > len(head) / 50 or data.startswith((b"%PDF", b"\x89PNG", b"PAR1")):
            raise InputError("this is not a table; give CSV, TSV, xlsx or EPW")
        encoding = "utf-8"
        if not _decodes(data, encoding):
            encoding = _code_page(data)
            notes.append(
                f"The text is not valid UTF-8, and was read as {encoding}; if headings look wrong, set encoding."
            )
    elif not _decodes(data, encoding):
        raise InputError(f"the text is not valid {encoding}; save it as UTF-8, or set encoding")
    return encoding


def open_text(data: bytes, encoding: str) -> io.TextIOWrapper:
    for start in range(0, len(data) - MAX_LINE_BYTES, MAX_LINE_BYTES):
        if all(data.find(end, start, start + MAX_LINE_BYTES) < 0 for end in b"\n\r"):
            raise InputError(f"a line is over the limit of {MAX_LINE_BYTES // MB} MB; this is not a table")
    return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")


def _unmarked_wide(data: bytes) -> str | None:
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    """A character cut in two at the very end does not count."""
    try:
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(data), MB):
            decoder.decode(data[start : start + MB])
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    sample = b"\n".join(line for line in data[:MB].splitlines() if not line.isascii())[:8192]
    as_utf8 = sample.decode(errors="replace")
    if sum(not letter.isascii() for letter in as_utf8) > 3 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a stray byte
    texts = {name: sample.decode(name, "replace") for name in _CODE_PAGES}
    # Headings are too short for statistics, but a degree sign gives the family of code pages away.
    names = [name for name, text in texts.items() if "°C" in text or "°F" in text] or list(texts)
    if all(letter.isascii() or letter in _WESTERN for letter in texts[names[0]]):
        return names[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=names).best()
    return best.encoding if best else names[0]
