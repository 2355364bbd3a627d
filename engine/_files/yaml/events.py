"""The events of a YAML text, from ruamel.yaml, with the tabs that YAML 1.2 allows."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.reader import Reader
from ruamel.yaml.scanner import Scanner, ScannerError

from draftwork._files.errors import line_at, unreadable


@contextmanager
def yaml_events(text: str) -> Iterator[Iterator[Any]]:
    """Within the block, a fault in the text is an error that names its line."""
    yaml = YAML(typ="safe", pure=True)
    yaml.Scanner = _Scanner
    if "\t" in text:
        yaml.Reader, yaml.Scanner = _TabReader, _TabScanner
    try:
        with warnings.catch_warnings(action="ignore"):
            yield yaml.parse(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else line_at(text, getattr(error, "position", 0))
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise unreadable(line, f"not YAML: {cause}") from None
    except (AssertionError, ValueError, OverflowError) as error:  # A bad directive or escape.
        raise unreadable(1, f"not YAML 1.2: {error}") from None


class _Scanner(Scanner):
    def check_key(self) -> bool:
        """`[?x]` holds the text "?x", which ruamel.yaml would take for a key."""
        if self.flow_level and self.scanner_processing_version == (1, 1):
            return True  # After `%YAML 1.1` a text ends at `?`, so the scanner would never pass it.
        return self.reader.peek(1) in " \t\n\0"

    def check_plain(self) -> Any:
        return super().check_plain() or self.reader.peek() == "?"


class _TabReader(Reader):
    """Shows the scanner a tab as a space, which is all that it takes to part two tokens."""

    shows_tabs = False

    def peek(self, index: int = 0) -> str:
        character = super().peek(index)
        return " " if character == "\t" and not self.shows_tabs else character


class _TabScanner(_Scanner):
    """Keeps tabs in quoted and block scalars, and refuses those that would indent."""

    @contextmanager
    def _tabs_shown(self, are_shown: bool) -> Iterator[None]:
        before, self.reader.shows_tabs = self.reader.shows_tabs, are_shown
        yield
        self.reader.shows_tabs = before

    def scan_flow_scalar(self, style: Any) -> Any:
        with self._tabs_shown(True):
            return super().scan_flow_scalar(style)

    def scan_block_scalar(self, style: Any, rt: bool | None = False) -> Any:
        with self._tabs_shown(True):
            return super().scan_block_scalar(style, rt)

    def scan_block_scalar_indicators(self, start_mark: Any) -> Any:
        with self._tabs_shown(False):
            return super().scan_block_scalar_indicators(start_mark)

    def scan_block_scalar_ignored_line(self, start_mark: Any) -> Any:
        with self._tabs_shown(False):
            return super().scan_block_scalar_ignored_line(start_mark)

    def scan_to_next_token(self) -> None:
        with self._tabs_shown(False):
            super().scan_to_next_token()
        self._check_indentation()

    def scan_plain_spaces(self, indent: Any, start_mark: Any) -> Any:
        spaces = super().scan_plain_spaces(indent, start_mark)
        self._check_indentation()
        return spaces

    def _check_indentation(self) -> None:
        reader = self.reader
        if self.flow_level or reader.peek() in "#\0":
            return
        start = reader.pointer
        while start and reader.buffer[start - 1] in " \t":
            start -= 1
        spaces, tab, _ = reader.buffer[start : reader.pointer].partition("\t")
        if tab:
            self.allow_simple_key = False  # No key or dash may follow a tab.
            starts_line = not start or reader.buffer[start - 1] == "\n"
            if starts_line and len(spaces) <= self.indent:
                problem = "a tab cannot indent; use spaces"
                raise ScannerError(None, None, problem, reader.get_mark())
