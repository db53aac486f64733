"""Analyse and plan accelerated life tests. The names that `__init__.pyi` lists are the public interface."""

import ast
from importlib import import_module
from pathlib import Path

__version__ = "0.1.0"


def _homes() -> dict[str, str]:
    """The module of each public name."""
    listing = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
    imports = [line for line in listing.body if isinstance(line, ast.ImportFrom)]
    return {alias.name: line.module or "" for line in imports for alias in line.names}


_HOME_OF = _homes()
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> object:
    """Loads a name on first use, so that a plain fit doesn't wait for the Bayesian and plotting libraries."""
    if name not in _HOME_OF:
        raise AttributeError(f"module 'altcore' has no attribute '{name}'")
    globals()[name] = getattr(import_module(_HOME_OF[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
