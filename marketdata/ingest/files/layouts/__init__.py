"""One module for each vendor, with its tables in `LAYOUTS`. A new module is found by itself."""

import importlib
import pkgutil

from marketdata.ingest.files.rows import Layout


def all_layouts() -> list[Layout]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return [
        each for name in names for each in importlib.import_module(f"{__name__}.{name}").LAYOUTS
    ]
