"""Compiles the core: for a wheel, for an editable install, or by `python hatch_build.py`.

Without a C compiler the package is built all the same, and runs its source.
"""

import os
import runpy
import shutil
import sys
import tempfile
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from Cython.Build import cythonize
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.errors import CCompilerError, ExecError, PlatformError

ROOT = Path(__file__).resolve().parent
CORE = runpy.run_path(str(ROOT / "traffic" / "support" / "compiled.py"))
# Annotations are for mypy. C types come from the .pxd files, and by inference.
DIRECTIVES = {"annotation_typing": False, "infer_types": True, "nonecheck": True}
# No fused multiply-add and no joint sincos: either would round differently from Python.
FLAGS = ["-O2", "-g0", "-w", "-ffp-contract=off", "-fno-builtin-sin", "-fno-builtin-cos"]
if os.name == "nt":
    FLAGS = ["/fp:strict"]


def compile_core(folder: Path, scratch: Path) -> bool:
    """Put the compiled modules into `folder`, and say whether that worked."""
    try:
        probe = scratch / "probe.c"
        scratch.mkdir(parents=True, exist_ok=True)
        probe.write_text("#include <Python.h>\nvoid *PyInit_probe(void) { return 0; }\n")
        _build([Extension("probe", [str(probe)])], scratch)
    except (CCompilerError, ExecError, PlatformError, OSError) as error:
        print(f"rare-traffic: the core stays uncompiled: {error}", file=sys.stderr)
        return False
    stamp = CORE["stamp"]()
    extensions = [
        Extension(name, [str(source.relative_to(ROOT))], extra_compile_args=FLAGS)
        for name, source in CORE["core_modules"]().items()
    ]
    translated = cythonize(
        extensions, build_dir=str(scratch), compiler_directives=DIRECTIVES, quiet=True
    )
    built = _build(translated, scratch)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, file in built.items():
        shutil.copy(file, folder / f"{name}{EXTENSION_SUFFIXES[0]}")
    (folder / stamp).touch()
    return True


def _build(extensions: list[Extension], scratch: Path) -> dict[str, str]:
    command = Distribution({"ext_modules": extensions}).get_command_obj("build_ext")
    command.build_lib, command.build_temp = str(scratch / "lib"), str(scratch / "objects")
    command.parallel = os.cpu_count()
    command.ensure_finalized()
    command.run()
    return {each.name: command.get_ext_fullpath(each.name) for each in extensions}


def compile_in_place() -> None:
    if not (CORE["FOLDER"] / CORE["stamp"]()).exists():
        compile_core(CORE["FOLDER"], ROOT / "build" / "core")


class CoreHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if sys.version_info < (3, 12):  # noqa: UP036  (pip would say so only after compiling)
            raise SystemExit(
                f"rare-traffic needs Python 3.12 or newer, not {sys.version.split()[0]}"
            )
        self._scratch = Path(tempfile.mkdtemp())
        folder = self._scratch / "compiled"
        if version == "editable":
            compile_in_place()
        elif compile_core(folder, self._scratch):
            build_data.update(pure_python=False, infer_tag=True)
            build_data["force_include"][str(folder)] = "traffic/compiled"

    def finalize(self, *_: object) -> None:
        shutil.rmtree(self._scratch)


if __name__ == "__main__":
    os.chdir(ROOT)
    compile_in_place()
