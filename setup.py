"""Builds the C extension. Everything else is in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor

from setuptools import setup
from setuptools.command.build_ext import build_ext


class BuildWithVectorExtensions(build_ext):
    """The kernels use the vector extension of GCC and Clang, which MSVC lacks: on Windows, compile with clang-cl."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            self.compiler.initialize()
            self.compiler.cc = "clang-cl"
        else:
            self._compile_side_by_side()
        super().build_extensions()

    def _compile_side_by_side(self) -> None:
        """setuptools compiles an extension's files one after another."""
        compile_files = self.compiler.compile

        def compile_each(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return [built for (built,) in pool.map(lambda source: compile_files([source], **options), sources)]

        self.compiler.compile = compile_each


setup(
    cffi_modules=["csrc/build.py:ffi"],
    cmdclass={"build_ext": BuildWithVectorExtensions},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
