"""Histograms, for a lecture or for an explorer of your own."""

from coursekit.teaching.drawing import bars
from coursekit.teaching.histograms import histogram

__all__ = ["bars", "histogram"]
