"""What the command says on standard error."""

import sys

from draftwork._values.printable import printable


def say(message: str) -> None:
    print("draftwork:", printable(message), file=sys.stderr)
