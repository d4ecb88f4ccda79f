"""The one door through which a method reaches a module that lies above its class.

`field.plot()` needs the plots, and `patch.split()` makes a `Multipatch` of patches. Those modules
are loaded on first use, so no import runs in a circle, and `import iga_wave` loads no Matplotlib.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = [
    "atomic",
    "cutting",
    "extrusion",
    "padding",
    "partition",
    "plots",
    "revolution",
    "trace_files",
]

if TYPE_CHECKING:
    from iga_wave import plots
    from iga_wave.domains import cutting, extrusion, padding, partition, revolution
    from iga_wave.output import atomic, trace_files

_PACKAGES = {"atomic": "iga_wave.output", "plots": "iga_wave", "trace_files": "iga_wave.output"}


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    return importlib.import_module(f"{_PACKAGES.get(name, 'iga_wave.domains')}.{name}")
