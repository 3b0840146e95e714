"""Has an install compile the loops. All else is in pyproject.toml."""

import runpy
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

loops = runpy.run_path("scripts/build_loops.py")


class BuildWithLoops(build_py):
    def run(self) -> None:
        super().run()
        loops["build"](Path.cwd() if self.editable_mode else Path(self.build_lib).resolve())


class BinaryDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    cmdclass={"build_py": BuildWithLoops},
    distclass=BinaryDistribution,
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
    setup_requires=[] if loops["system_compiler"]() else [loops["ZIG"]],
)
