"""Print pip constraints that hold each dependency at the lowest version pyproject.toml allows.

They cover the runtime dependencies and every extra. What has no lower bound, such as a test tool,
is left free.
"""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

pyproject = Path(__file__).parent.parent / "pyproject.toml"
project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]

for group in [project["dependencies"], *project["optional-dependencies"].values()]:
    for requirement in map(Requirement, group):
        marker = f"; {requirement.marker}" if requirement.marker else ""
        for bound in requirement.specifier:
            if bound.operator in (">=", "~="):
                print(f"{requirement.name}=={bound.version}{marker}")
