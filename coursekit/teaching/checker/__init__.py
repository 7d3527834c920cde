"""The checker behind ``ck.check`` and ``ck.hint``."""
