"""`python -m draftwork`."""

import sys

from draftwork.cli import main

sys.exit(main())
