"""All else is in pyproject.toml. Without a compiler, the package installs without this module."""

from setuptools import Extension, setup

loops = Extension(
    "draftwork._values._compiled_loops",
    ["engine/_values/_compiled_loops.c"],
    optional=True,
    py_limited_api=True,
)
setup(ext_modules=[loops], options={"bdist_wheel": {"py_limited_api": "cp311"}})
