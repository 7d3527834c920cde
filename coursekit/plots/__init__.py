"""The style and the static figures of the lectures."""

from coursekit._exports import exports, load

_NAMES = exports(__name__, "plots")
__all__ = list(_NAMES)


def __getattr__(name: str) -> object:
    return load(_NAMES, name)
