"""All else is in pyproject.toml. Without a compiler, the package installs without this module."""

import sys
import sysconfig

from setuptools import Extension, setup

# The module relies on the GIL, and on CPython's stable ABI.
if sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED"):
    loops = Extension(
        "draftwork._values._compiled_loops",
        ["engine/_values/_compiled_loops.c"],
        optional=True,
        py_limited_api=True,
    )
    setup(ext_modules=[loops], options={"bdist_wheel": {"py_limited_api": "cp311"}})
else:
    setup()
