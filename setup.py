"""Builds the kernels, with OpenMP and vectorised maths wherever the compiler has them."""

import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("src/tradearea/cython_ext")
# Cython's memoryview code is compiled once, into this module, and not again for each kernel.
SHARED = "tradearea.cython_ext._shared"
SLOWEST = "multi_category_moments"

OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }"
LIBMVEC_PROBE = """
#include <math.h>
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
#error libmvec needs GCC and glibc on x86-64
#endif
__attribute__((target_clones("avx512f", "avx2", "default"))) int probe(void) { return 0; }
int main(void) { return probe(); }
"""


class BuildKernels(build_ext):
    def accepts(self, source: str, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(source)
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=compile_flags)
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=link_flags)
            except (CompileError, LinkError):
                return False
        return True

    def flags(self) -> tuple[list[str], list[str]]:
        portable = bool(os.environ.get("TRADEAREA_PORTABLE"))
        if self.compiler.compiler_type == "msvc":
            return ["/O2"] if portable else ["/O2", "/openmp"], []
        compile_flags, link_flags = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"], []
        if not portable and self.accepts(OPENMP_PROBE, ["-fopenmp"], ["-fopenmp"]):
            compile_flags.append("-fopenmp")
            link_flags.append("-fopenmp")
            if self.accepts(LIBMVEC_PROBE, [], ["-lmvec", "-lm"]):
                # A loop over a tile is one vector. Jammed into the loop around it, it turns scalar.
                compile_flags += ["-DTRADEAREA_LIBMVEC", "-fno-loop-unroll-and-jam"]
                link_flags += ["-lmvec", "-lm"]
        return compile_flags, link_flags

    def build_extensions(self) -> None:
        compile_flags, link_flags = self.flags()
        for extension in self.extensions:
            extension.extra_compile_args = compile_flags
            extension.extra_link_args = link_flags
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        [
            Extension(
                f"tradearea.cython_ext.{source.stem}",
                [source.as_posix()],
                include_dirs=[KERNELS.as_posix()],
                depends=[header.as_posix() for header in [*KERNELS.glob("*.h"), *KERNELS.glob("*.pxd")]],
            )
            # The longest compilation starts first, so that the others run beside it.
            for source in sorted(KERNELS.glob("*.pyx"), key=lambda source: (source.stem != SLOWEST, source))
        ]
        + [Extension(SHARED, [])],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
)
