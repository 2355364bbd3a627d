"""Read text files as people save them, and write them back in the same way, atomically."""

import codecs
import os
import re
import stat
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from draftwork._files.errors import MAX_BYTES, line_at, unreadable
from draftwork._matching.subsequence import common_runs
from draftwork._values.errors import InvalidValueError, LimitError

# Without a byte-order mark, the zero bytes beside the first character tell the encoding.
_ZERO_PATTERNS = {
    "utf-32-le": rb"[^\0]\0\0\0",
    "utf-32-be": rb"\0\0\0[^\0]",
    "utf-16-le": rb"[^\0]\0",
    "utf-16-be": rb"\0[^\0]",
    "utf-8": b"",
}
_BYTES = "latin-1"
_MARK = "\ufeff"
_NEWLINE = re.compile(r"\r\n?|\n")


@dataclass(frozen=True)
class TextFile:
    """A text, and how it was saved. `typed` has the file's own line endings.

    `has_mark` says whether the file starts with a byte-order mark.
    """

    typed: str
    encoding: str = "utf-8"
    has_mark: bool = False

    @cached_property
    def text(self) -> str:
        """The text with plain line feeds."""
        return self.typed.replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def newline(self) -> str:
        """The line ending that most lines have."""
        if "\r" not in self.typed:
            return "\n"
        return str(Counter(_NEWLINE.findall(self.typed)).most_common(1)[0][0])

    @property
    def encoded(self) -> bytes:
        return (_MARK + self.typed if self.has_mark else self.typed).encode(self.encoding)

    def holding(self, text: str) -> "TextFile":
        """This file with another text. The lines that it keeps have their own endings still."""
        typed = text.replace("\n", self.newline)
        if self.typed != self.text.replace("\n", self.newline):
            lines, endings = text.split("\n"), _NEWLINE.findall(self.typed)
            is_line_for_line = len(endings) == len(lines) - 1
            new_endings = endings[:] if is_line_for_line else [self.newline] * (len(lines) - 1)
            for i, j, length in common_runs(self.text.split("\n")[:-1], lines[:-1]):
                new_endings[j : j + length] = endings[i : i + length]
            typed = "".join(map(str.__add__, lines, [*new_endings, ""]))
        return TextFile(typed, self.encoding, self.has_mark)


def read_bytes(file: str) -> bytes:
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


def decode(data: bytes) -> TextFile:
    """The text of UTF-8, UTF-16 or UTF-32. Raises `InvalidValueError` for any other bytes."""
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        readable = data[: error.start].decode(encoding)
        raise unreadable(
            line_at(readable, len(readable)),
            f"byte 0x{data[error.start]:02x} is not {encoding.upper()}. The file may be in a "
            "legacy code page such as Windows-1252; save it as UTF-8",
        ) from None
    return TextFile(text.lstrip(_MARK), encoding, text.startswith(_MARK))


def _encoding_of(data: bytes) -> str:
    for encoding in _ZERO_PATTERNS:
        if data.startswith(_MARK.encode(encoding)):
            return encoding
    return next(encoding for encoding, zeros in _ZERO_PATTERNS.items() if re.match(zeros, data))


def as_bytes(data: bytes) -> TextFile:
    """A file in an unknown encoding, with a character for each byte."""
    return TextFile(data.decode(_BYTES), _BYTES)


def write_out(text: str, encoding: str | None = None) -> None:
    """Write to standard output: UTF-8 for a file or pipe, and what a terminal can show."""
    encoding = encoding or (sys.stdout.encoding if sys.stdout.isatty() else "utf-8")
    sys.stdout.buffer.write(codecs.encode(text, encoding, "backslashreplace"))
    sys.stdout.flush()


def write_file(content: TextFile, file: str | None) -> None:
    """Write to a file, or without one to standard output."""
    if file is None or file == "-":
        write_out(content.typed, _BYTES if content.encoding == _BYTES else None)
        return
    try:
        replace_file(Path(file), content.encoded)
    except OSError as error:
        raise InvalidValueError(f"{file}: cannot write it: {error.strerror}") from None


@contextmanager
def taking_turns(file: str) -> Iterator[None]:
    """Keep other such blocks waiting, where the system has locks on folders.

    The lock is on the folder, since a write replaces the file itself.
    """
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            folder = os.open(os.path.dirname(os.path.realpath(file)), os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield


def replace_file(path: Path, data: bytes, mode: int | None = None) -> None:
    """Write atomically. Without a `mode`, a file keeps its permissions, and if it may its owner."""
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        path.write_bytes(data)
        return
    path = Path(os.path.realpath(path))
    mode = _mode_of(path) if mode is None else mode
    handle, temporary = tempfile.mkstemp(dir=path.parent, prefix=".draftwork-")
    try:
        with os.fdopen(handle, "wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(handle)
        with suppress(OSError, AttributeError):  # It is new, or not ours to give, or on Windows.
            os.chown(temporary, path.stat().st_uid, path.stat().st_gid)
        os.chmod(temporary, mode)
        os.replace(temporary, path)
    except BaseException:
        os.unlink(temporary)
        raise


def _mode_of(path: Path) -> int:
    if path.exists():
        return stat.S_IMODE(path.stat().st_mode)
    umask = os.umask(0)  # It can only be read by setting it.
    os.umask(umask)
    return 0o666 & ~umask
