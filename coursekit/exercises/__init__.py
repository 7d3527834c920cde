"""The checker behind ``ck.check`` and ``ck.hint``, then one module of checks a lecture."""
