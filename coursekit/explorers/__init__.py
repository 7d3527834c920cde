"""Pictures with sliders. Each function returns an explorer; end a cell with it to show it."""

from coursekit._exports import exports, load

_NAMES = exports(__name__, "explorers")
__all__ = list(_NAMES)


def __getattr__(name: str) -> object:
    return load(_NAMES, name)
