"""Read files as people save them, and write them back in the same way, atomically."""

import codecs
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from draftwork._files import json_files
from draftwork._files.source import MAX_BYTES, line_at, unreadable
from draftwork._values.errors import InvalidValueError, LimitError, about
from draftwork._values.frozen import Json

_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
# Without a byte-order mark, the zero bytes beside the first character tell the encoding.
_ZERO_PATTERNS = (rb"[^\0]\0\0\0", rb"\0\0\0[^\0]", rb"[^\0]\0", rb"\0[^\0]", b"")
_MARK = "\ufeff"
_SUFFIXES = {".json": False, ".jsonc": False, ".yaml": True, ".yml": True}
_STARTS_AS_JSON = re.compile(r"\s*(?:[{\[]|/[/*])")


@dataclass(frozen=True)
class Document:
    """A file's value, and how the file was written. `text` has plain line feeds."""

    name: str
    value: Json
    text: str
    is_yaml: bool
    encoding: str
    has_mark: bool
    newline: str


def read_document(file: str) -> Document:
    name = "standard input" if file == "-" else file
    with about(name):
        text, encoding = _decode(_read_bytes(file))
        newline = found[0] if (found := re.search(r"\r\n?|\n", text)) else "\n"
        plain = text.lstrip(_MARK).replace("\r\n", "\n").replace("\r", "\n")
        if not plain.strip():
            raise unreadable(1, "the file is empty")
        is_yaml = _SUFFIXES.get(Path(file).suffix.lower(), not _STARTS_AS_JSON.match(plain))
        if is_yaml:
            from draftwork._files import yaml_reading
        value = yaml_reading.parse(plain) if is_yaml else json_files.parse(plain)
    return Document(name, value, plain, is_yaml, encoding, text.startswith(_MARK), newline)


def _read_bytes(file: str) -> bytes:
    too_large = LimitError(f"the file is over {MAX_BYTES >> 20} MB; split it")
    try:
        if file != "-" and os.stat(file).st_size > MAX_BYTES:
            raise too_large
        data = bytearray()
        with nullcontext(sys.stdin.buffer) if file == "-" else open(file, "rb") as stream:
            while chunk := stream.read(1 << 20):
                data += chunk
                if len(data) > MAX_BYTES:
                    raise too_large
    except OSError as error:
        raise InvalidValueError(f"cannot read it: {error.strerror}") from None
    return bytes(data)


def _decode(data: bytes) -> tuple[str, str]:
    marked = (name for name in _ENCODINGS if data.startswith(_MARK.encode(name)))
    guessed = (
        n for n, zeros in zip(_ENCODINGS, _ZERO_PATTERNS, strict=True) if re.match(zeros, data)
    )
    encoding = next(marked, None) or next(guessed)
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError as error:
        readable = data[: error.start].decode(encoding)
        raise unreadable(
            line_at(readable, len(readable)),
            f"byte 0x{data[error.start]:02x} is not {encoding.upper()}. The file may be in a "
            "legacy code page such as Windows-1252; save it as UTF-8",
        ) from None


def write_out(text: str) -> None:
    """Write to standard output: UTF-8 for a file or pipe, and what a terminal can show."""
    encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
    sys.stdout.buffer.write(codecs.encode(text, encoding, "backslashreplace"))
    sys.stdout.flush()


def write_document(
    value: Json, like: Document, file: str | None, warn: Callable[[str], None]
) -> None:
    """Write `value` in the format of `like`, to a file or to standard output."""
    if like.is_yaml:
        from draftwork._files.yaml_writing import write
    else:
        write = json_files.write
    text, lost_comments = write(value, like.value, like.text)
    if file is None or file == "-":
        write_out(text)
    else:
        text = _MARK * like.has_mark + text.replace("\n", like.newline)
        try:
            _replace_file(Path(file), text.encode(like.encoding))
        except OSError as error:
            raise InvalidValueError(f"{file}: cannot write it: {error.strerror}") from None
    if lost_comments:
        warn(f"warning: the comments in {like.name} are not in the output")


def _replace_file(path: Path, data: bytes) -> None:
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        path.write_bytes(data)
        return
    path = Path(os.path.realpath(path))
    os.umask(umask := os.umask(0))
    mode = stat.S_IMODE(path.stat().st_mode) if path.exists() else 0o666 & ~umask
    handle, temporary = tempfile.mkstemp(dir=path.parent, prefix=".draftwork-")
    try:
        with os.fdopen(handle, "wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(handle)
        os.chmod(temporary, mode)
        os.replace(temporary, path)
    except BaseException:
        os.unlink(temporary)
        raise
