"""Pickling by the constructor's arguments, for objects that hold closures and factorisations."""

import warnings
from collections.abc import Mapping
from typing import Any

from scipy import sparse

from iga_wave.guards.errors import AccuracyWarning


class Rebuildable:
    """Unpickles by calling its class again. Public attributes travel too, except matrices."""

    _arguments: tuple[list[Any], dict[str, Any]]

    def __new__(cls, *args: Any, **keywords: Any) -> Any:
        self = super().__new__(cls)
        self._arguments = [_kept(x) for x in args], {k: _kept(x) for k, x in keywords.items()}
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        public = {
            name: value
            for name, value in vars(self).items()
            if not name.startswith("_") and not sparse.issparse(value)
        }
        return _rebuilt, (type(self), *self._arguments), public


def _kept(argument: Any) -> Any:
    """A sweep may go on to change the container that it passed."""
    if isinstance(argument, Mapping):
        return dict(argument)
    return list(argument) if isinstance(argument, list) else argument


def _rebuilt(cls: type, args: list[Any], keywords: dict[str, Any]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the original has issued them
        return cls(*args, **keywords)
