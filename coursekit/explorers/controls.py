"""The sliders and menus that an explorer of your own is made of."""

from coursekit.teaching.explorer.controls import log_slider, menu, slider, stops, whole_slider

__all__ = ["log_slider", "menu", "slider", "stops", "whole_slider"]
