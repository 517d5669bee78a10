"""Compile every .pyx file, and every .py file that has a .pxd beside it.

SEALMEM_CHECKED=1 adds assertions, bounds checks and the address and undefined-behaviour sanitizers.
"""

import gc
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("SEALMEM_CHECKED") == "1"
CORES = os.cpu_count() or 1
HEADERS = sorted(map(str, Path("sealmem").rglob("*.h")))
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
CHECKED_FLAGS = ["-O1", "-g1", "-UNDEBUG", "-DSEALMEM_CHECKED", *SANITIZERS]
FAST_FLAGS = ["-O2", "-g0", "-fno-plt", "-DCYTHON_WITHOUT_ASSERTIONS"]
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "auto_pickle": False,
    "binding": False,
    "embedsignature": True,
    "emit_code_comments": False,
    "cdivision": not CHECKED,
    "nonecheck": CHECKED,
}


class ParallelBuild(build_ext):
    """Build on every core, and leave alone a module that is up to date in the source tree."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or CORES
        self.into_source_tree = self.inplace or self.editable_mode

    def build_extension(self, ext: Extension) -> None:
        built = Path(self.get_ext_filename(ext.name))
        newest_input = max(Path(name).stat().st_mtime for name in ext.sources + ext.depends)
        if self.into_source_tree and built.exists() and built.stat().st_mtime > newest_input:
            target = Path(self.get_ext_fullpath(ext.name))
            self.mkpath(str(target.parent))
            self.copy_file(str(built), str(target))
        else:
            super().build_extension(ext)


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=["sealmem"],
        depends=HEADERS,
        # Fused multiply-adds would let a policy's choices differ between processors.
        extra_compile_args=["-ffp-contract=off", *(CHECKED_FLAGS if CHECKED else FAST_FLAGS)],
        extra_link_args=SANITIZERS if CHECKED else [],
    )


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Cython builds large trees, and frees little
    package = Path("sealmem")
    declared = [pxd.with_suffix(".py") for pxd in package.rglob("*.pxd")]
    sources = sorted([*package.rglob("*.pyx"), *filter(Path.exists, declared)])
    setup(
        cmdclass={"build_ext": ParallelBuild},
        ext_modules=cythonize(
            [extension(source) for source in sources],
            build_dir="build/checked-c" if CHECKED else "build/c",
            compiler_directives=DIRECTIVES,
            nthreads=CORES,
            quiet=True,
        ),
    )
