"""Estimate child mortality where deaths are not registered."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from underfive.public import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """The estimators load at their first use, so that the command line starts at once."""
    public = import_module("underfive.public")
    globals().update({export: getattr(public, export) for export in [*public.__all__, "__all__"]})
    if name not in globals():
        raise AttributeError(f"module 'underfive' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__getattr__("__all__"), *globals()})
