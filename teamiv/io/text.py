"""Lines of text from a file, however it was compressed, encoded or ended."""

import bz2
import codecs
import difflib
import gzip
import io
import lzma
import unicodedata
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from teamiv.errors import InputError
from teamiv.io.signatures import impostor

MAX_LINE = 16 * 2**20
_CHUNK = 2**18

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = "teamiv-windows-1252"


class NothingToRead(InputError):
    """A file without rows, which is no fault in a list of withdrawals or of relatives."""


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the ways in which reading `path` can fail into messages."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; correct the path") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it") from None
    except UnicodeError:
        raise InputError(f"{path}: its text is cut short or damaged; copy it again") from None
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"{path} cannot be read: {reason.lower()}") from None
        raise InputError(
            f"{path}: the compressed (gzip or similar) file is cut short or damaged; copy it again"
        ) from None


def first_bytes(path: Path, count: int = 64) -> bytes:
    with reading(path), path.open("rb") as handle:
        return handle.read(count)


def unpacked_start(path: Path, count: int = 64) -> bytes:
    """The first bytes of the content, if the file is compressed."""
    with reading(path), _opened(path) as handle:
        chunks = []
        while chunk := handle.read(min(count, _CHUNK * 64)):
            chunks.append(chunk)
            count -= len(chunk)
        return b"".join(chunks)


def _opened(path: Path) -> Any:
    start = first_bytes(path)
    opener = next((way for magic, way in _PACKED.items() if start.startswith(magic)), open)
    return opener(path, "rb")


def refuse_impostor(path: Path, start: bytes) -> None:
    """Stop if the first bytes show that something else stands in place of the data."""
    if not start:
        raise NothingToRead(f"{path} is empty; copy or export it again")
    if fault := impostor(start):
        raise InputError(f"{path} {fault}")


def composed(text: str) -> str:
    """One form for an accented letter, which macOS may store as a letter and an accent."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def caseless(name: str) -> str:
    return composed(name).casefold()


def read_lines(
    path: Path, tell: Callable[[str], None] = lambda _: None, *, compose: bool = True
) -> Generator[str, None, None]:
    """Stream the lines without their endings. `tell` hears of an encoding that was assumed."""
    rest, count = "", 0
    for text in _decoded(path, tell):
        if "\0" in text:
            raise InputError(f"{path} is binary or damaged, not text; export it again as text")
        # Byte-order marks also turn up in the middle of files that were concatenated.
        text = rest + text.replace("\ufeff", "")
        lines = (composed(text) if compose else text).split("\n")
        if len(lines[0]) > MAX_LINE:
            raise InputError(
                f"{path}, line {count + 1}: longer than the limit of 16 MB; "
                "export only the columns that you need"
            )
        rest = lines.pop()
        count += len(lines)
        yield from lines
    if rest := rest.removesuffix("\x1a"):  # the end-of-file mark of DOS
        yield rest


def _decoded(path: Path, tell: Callable[[str], None]) -> Iterator[str]:
    with reading(path), _opened(path) as handle:
        chunk = handle.read(_CHUNK)
        refuse_impostor(path, chunk)
        encoding = _encoding(chunk)
        decoder = codecs.getincrementaldecoder(encoding)()
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        while True:
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError:
                if encoding != "utf-8":
                    raise
                tell(f"{path.name} is not UTF-8; its accented letters were read as Windows-1252.")
                decoder.errors = _WINDOWS
                continue
            yield newlines.decode(text, final=not chunk)
            if not chunk:
                return
            chunk = handle.read(_CHUNK)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero beside each ASCII letter.
    even, odd = start[0:400:2], start[1:400:2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8"


def did_you_mean(name: str, choices: Iterable[str], closeness: float = 0.6) -> str:
    """A suggestion to append to a message, or nothing if no choice is close."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(name.casefold()[:200], folded, n=1, cutoff=closeness)
    return f" (did you mean {folded[close[0]]!r}?)" if close else ""


def quoted(value: str) -> str:
    """A value from a file, short and safe to print."""
    return repr(value if len(value) <= 40 else value[:40] + "…")
