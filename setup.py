"""Builds the package: one top-level name, and the hot modules compiled with mypyc.

docs/development.md says why a wheel's folders are not the checkout's. With no C compiler the
package installs interpreted.
"""

import ast
import contextlib
import json
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_ext import build_ext

INTERNAL = "crossbook._internal"
# Modules that define a msgspec Struct or an exception stay interpreted: mypyc cannot build those.
HOT = [
    "protocol/metrics.py",
    "protocol/output_gate.py",
    "protocol/recent.py",
    "protocol/sorted_ints.py",
    "protocol/model/command_rows.py",
    "protocol/model/decimals.py",
    "protocol/model/order_commands.py",
    "protocol/model/refusals.py",
    "protocol/model/reports.py",
    "protocol/server/*.py",
    "protocol/wire/*.py",
    "gateway/fronts/binance/amounts.py",
    "gateway/fronts/binance/new_orders.py",
    "gateway/fronts/binance/order_shapes.py",
    "gateway/fronts/binance/params.py",
    "gateway/fronts/binance/trading.py",
    "gateway/fronts/fix/application.py",
    "gateway/fronts/fix/counts.py",
    "gateway/fronts/fix/limits.py",
    "gateway/fronts/fix/orders/*.py",
    "gateway/fronts/fix/session/*.py",
    "gateway/fronts/fix/wire/*.py",
    "gateway/shards/*.py",
    "gateway/upstream/link_state.py",
    "marketdata/activity.py",
    "marketdata/records.py",
    "marketdata/tape.py",
    "marketdata/delivery/*.py",
    "marketdata/ingest/batching.py",
    "marketdata/ingest/counts.py",
    "marketdata/ingest/ticks.py",
    "marketdata/ingest/values.py",
    "marketdata/ingest/files/**/*.py",
    "marketdata/ingest/venues/**/*.py",
    "marketdata/publishing/*.py",
    "matcher/engine/**/*.py",
    "matcher/history/recorder.py",
    "matcher/playback/*.py",
    "matcher/reporting/*.py",
    "matcher/service/attachment.py",
    "matcher/service/fair_queue.py",
    "matcher/service/journal_writer.py",
    "matcher/service/market_data_view.py",
    "matcher/service/matcher.py",
    "matcher/service/scheduler.py",
    "matcher/service/stepper.py",
    "matcher/storage/capture.py",
    "matcher/storage/packing.py",
    "matcher/storage/restore.py",
    "matcher/storage/running.py",
]
NOT_HOT = [
    "protocol/server/clients.py",
    "protocol/wire/feed_batches.py",
    "protocol/wire/link.py",
    "marketdata/delivery/dispatcher.py",
    "marketdata/ingest/files/binary_tables.py",
    "marketdata/ingest/files/cache.py",
    "marketdata/ingest/files/dating.py",
    "marketdata/ingest/files/days.py",
    "marketdata/ingest/files/loading.py",
    "marketdata/ingest/files/player.py",
    "marketdata/ingest/files/tables.py",
    "marketdata/ingest/files/unpacking.py",
]
# The generated C is one huge file. GCC spends minutes on looking for warnings in it, and can share
# the rest of the work among cores only at link time.
NO_WARNINGS = ["-w", "-Wno-all"]
# In a file that large, GCC's own limits leave even the smallest functions as calls.
INLINING = ["-fno-plt", "--param=max-inline-insns-auto=60", "--param=inline-unit-growth=80"]
ON_ALL_CORES = f"-flto={os.cpu_count() or 1}"
compiled = runpy.run_path("protocol/compiled.py")


def stage(folder: Path) -> None:
    """Copies the project there, with the four source packages moved inside `crossbook`."""
    leftovers = shutil.ignore_patterns("__pycache__", "*.so", "compiled.json")
    for name in ("LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(name, folder)
    shutil.copytree("crossbook", folder / "crossbook", ignore=leftovers)
    internal = folder / INTERNAL.replace(".", "/")
    for package in compiled["PACKAGES"]:
        shutil.copytree(package, internal / package, ignore=leftovers)
    (internal / "__init__.py").touch()
    for path in folder.rglob("*.py"):
        path.write_text(with_internal_imports(path), encoding="utf-8")


def with_internal_imports(path: Path) -> str:
    """Every line keeps its number, so that a traceback leads to the right one in the checkout."""
    source = path.read_text(encoding="utf-8")
    lines = source.split("\n")
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and is_internal(node.module or ""):
            lines[node.lineno - 1] = lines[node.lineno - 1].replace("from ", f"from {INTERNAL}.", 1)
        elif isinstance(node, ast.Import) and any(is_internal(each.name) for each in node.names):
            raise SystemExit(f"{path.name}, line {node.lineno}: write this as `from ... import`")
    return "\n".join(lines)


def is_internal(module: str) -> bool:
    return module.partition(".")[0] in compiled["PACKAGES"]


def can_build(*flags: str) -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [
        *compiler,
        *flags,
        "-Werror",
        "-shared",
        "-fPIC",
        "-I",
        sysconfig.get_path("include"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("#include <Python.h>\nint probe(void) { return 0; }\n")
        try:
            probe = subprocess.run([*command, source, "-o", f"{source}.so"], capture_output=True)
        except OSError:
            return False
    return probe.returncode == 0


def extensions(root: Path) -> list[object]:
    # pip runs this file twice for metadata before it builds, and mypyc's analysis is slow.
    if {"egg_info", "dist_info", "sdist"} & set(sys.argv):
        return []
    if os.environ.get(compiled["FORCE_VARIABLE"]) or not can_build():
        print("crossbook: not compiling; it will run interpreted", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    paths = [path for pattern in HOT for path in sorted(root.glob(pattern))]
    paths = [path for path in paths if path.relative_to(root).as_posix() not in NOT_HOT]
    sources = [str(path) for path in paths if path.name != "__init__.py"]
    # The modules that these import may use libraries which the build does not have.
    options = ["--config-file=", "--follow-imports=silent"]
    group = ".".join([*root.parts, "protocol", "hot"])
    modules = mypycify([*options, *sources], group_name=group, debug_level="0")
    whole = modules[0]  # the others only import from it
    whole.extra_compile_args = [*whole.extra_compile_args, *NO_WARNINGS]
    for flags in filter(lambda each: can_build(*each), ([ON_ALL_CORES], INLINING)):
        whole.extra_compile_args += flags
        whole.extra_link_args = [*whole.extra_link_args, *flags]
    return modules


def build(root: Path) -> None:
    """`root` is the folder that holds the four source packages."""
    # Taken before compiling, so that an edit made during the build shows as stale.
    stamp = {"python": sys.implementation.cache_tag, "sources": compiled["source_digests"](root)}

    class BuildAndStamp(build_ext):
        def run(self) -> None:
            in_place = self.inplace or self.editable_mode
            path = Path("." if in_place else self.build_lib) / root / compiled["STAMP"]
            path.unlink(missing_ok=True)
            # One that is no longer compiled would hide its source.
            for package in compiled["PACKAGES"] if in_place else ():
                for stale in list((root / package).rglob("*.so")):
                    stale.unlink()
            super().run()
            path.write_text(json.dumps(stamp, indent=1))

    setup(ext_modules=extensions(root), cmdclass={"build_ext": BuildAndStamp})


if "bdist_wheel" in sys.argv:
    with tempfile.TemporaryDirectory(prefix="crossbook-build-") as scratch:
        stage(Path(scratch))
        with contextlib.chdir(scratch):
            build(Path(*INTERNAL.split(".")))
else:
    build(Path())
