"""Histograms, for a lecture or for an explorer of your own."""

from coursekit.teaching.histograms import bars, histogram

__all__ = ["bars", "histogram"]
