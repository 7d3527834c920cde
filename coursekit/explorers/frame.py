"""The classes that an explorer of your own is built on."""

from coursekit.teaching.explorer.frame import Explorer, Frame

__all__ = ["Explorer", "Frame"]
