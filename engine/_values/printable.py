"""Text that is safe to put on a page or a terminal."""

import re

# Controls, the marks that reorder text, and halves of characters.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: str, keep: str = "") -> str:
    """`text` with escapes in place of whatever could steer a terminal or mislead a reader."""

    def escape(found: re.Match[str]) -> str:
        character = found[0]
        if character in keep:
            return character
        return {"\n": "\\n", "\r": "\\r", "\t": "\\t"}.get(character, f"\\u{ord(character):04x}")

    return _UNPRINTABLE.sub(escape, text)
