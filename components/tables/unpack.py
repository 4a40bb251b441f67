"""From a path to its files, their bytes and their encoding, within limits."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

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
_RUN_FILE = "run.sqlite"  # a run that was written into a folder of logs is no part of them
_CLUTTER = re.compile(r"/$|(^|/)(\.[^./]|__MACOSX|System Volume Information|~\$|Thumbs\.db|desktop\.ini)")
_WEATHER = re.compile(r"\.epw$|(^|/)produkt_\w+\.txt$", re.IGNORECASE)  # the second is Deutscher Wetterdienst's
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)


class File(NamedTuple):
    name: str  # within the folder or archive; empty for a file that was given alone
    read: Callable[[], bytes]  # its content, out of any wrapping


def files_in(path: Path) -> list[File]:
    """The file itself, or all that a folder or a zip holds, at any depth, in the natural order of their names."""
    if not path.is_dir():
        return _files_of("", _read(path))
    paths = {inner.relative_to(path).as_posix(): inner for inner in path.rglob("*") if inner.is_file()}
    runs = tuple(name.removesuffix(_RUN_FILE) for name in paths if name.endswith(f"/{_RUN_FILE}"))
    names = _wanted(name for name in paths if not name.startswith(runs))
    return [file for name in names for file in _lazily(name, partial(_read, paths[name]), MAX_NESTING)]


def read_bytes(path: Path) -> bytes:
    """One file's content, out of any gzip, bzip2, xz or zip wrapping. A workbook stays as it is."""
    if len(files := files_in(path)) != 1:
        raise InputError(f"it holds {len(files)} files; give the one that you mean")
    return files[0].read()


def lone_content(path: Path) -> bytes:
    """As `read_bytes`, but empty where the path holds several files. It serves to tell an EPW or a saved reply."""
    files = files_in(path)
    return files[0].read() if len(files) == 1 else b""


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"the file is over the limit of {MAX_FILE_BYTES // MB} MB; split it by period")
        if not path.is_file():
            raise InputError("this is not a file; give the path of one")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _wanted(names: Iterable[str]) -> list[str]:
    """Without what operating systems leave behind. Weather comes with design data or metadata, which is not meant."""
    found = [name for name in names if not _CLUTTER.search(name)]
    found = [name for name in found if _WEATHER.search(name)] or found
    return sorted(found, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()))


def _lazily(name: str, read: Callable[[], bytes], depth: int) -> list[File]:
    """A member of a folder or archive. Only an inner zip is opened at once, as it may stand for many files."""

    def only() -> bytes:
        if len(files := _files_of(name, read(), depth)) != 1:
            raise InputError(f"this archive holds {len(files)} files; unpack it, or end its name with .zip")
        return files[0].read()

    if name.lower().endswith(".zip"):
        with suppress(InputError):  # it is raised again when the file is read, and the file is then skipped
            return _files_of(name, read(), depth)
    return [File(name, only)]


def _files_of(name: str, data: bytes, depth: int = MAX_NESTING) -> list[File]:
    limit = min(MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * len(data)))
    for left in range(depth, -1, -1):
        with _as_damage():
            inner = _unwrap(data, limit)
        if inner is None:
            return [File(name, partial(bytes, data))]
        if isinstance(inner, bytes):
            data = inner
        elif len(members := _wanted(inner.namelist())) == 1 and not (name and left):
            data = _member(inner, members[0])
        elif left:
            within = f"{name}/" if name else ""
            return [file for one in members for file in _lazily(within + one, partial(_member, inner, one), left - 1)]
    raise InputError(f"archives are nested deeper than the limit of {MAX_NESTING}; unpack the file first")


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    with _as_damage():
        return archive.read(name)


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"the archive is damaged, locked or cut short ({error}); export it again") from None


def is_workbook(data: bytes) -> bool:
    """Of unpacked content: only a workbook is still a zip file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _unwrap(data: bytes, limit: int) -> bytes | zipfile.ZipFile | None:
    too_large = InputError(f"it unpacks to more than the limit of {limit // MB} MB; unpack it, and split it by period")
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise too_large
        return None if any(name == "content.xml" or name.startswith("xl/") for name in archive.namelist()) else archive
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


def find_encoding(data: bytes, given: str | None, notes: list[str]) -> str:
    """A byte-order mark, else the setting, else UTF-8 or UTF-16 where the bytes allow it, else a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or given or _unmarked_wide(data)
    if encoding is None:
        head = data[:4096].rstrip(b"\0")
        if sum(map(head.count, range(9))) > len(head) / 50 or data.startswith((b"%PDF", b"\x89PNG", b"PAR1")):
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
