"""The sliders and menus that explorers are made of."""

from collections.abc import Iterable, Mapping
from math import floor, isfinite, log10
from numbers import Integral, Real
from typing import Any, TypeAlias

import ipywidgets as widgets

Control: TypeAlias = Any  # an ipywidgets widget with a .value


def slider(label: str, low: float, high: float, value: float, step: float | None = None) -> Control:
    """A slider over real numbers, by default in a hundred or more round steps."""
    step = step or 10.0 ** floor(log10((high - low) / 100))
    decimals = len(f"{step:.12f}".rstrip("0").partition(".")[2])
    look = _look(label) | {"readout_format": f".{decimals}f"}
    return widgets.FloatSlider(value, min=low, max=high, step=step, **look)


def log_slider(label: str, low: float, high: float, value: float) -> Control:
    """A slider that moves by factors, for a quantity that spans several powers of ten."""
    ends = {"min": log10(low), "max": log10(high)}
    step = (ends["max"] - ends["min"]) / 100
    return widgets.FloatLogSlider(value, step=step, readout_format=".3g", **ends, **_look(label))


def whole_slider(label: str, low: int, high: int, value: int, step: int = 1) -> Control:
    """A slider over whole numbers."""
    return widgets.IntSlider(value, min=low, max=high, step=step, **_look(label))


def stops(label: str, options: Iterable[int], value: int) -> Control:
    """A slider over a list of whole numbers, such as 10, 30, 100."""
    pairs = [(f"{option:,}", option) for option in options]
    return widgets.SelectionSlider(options=pairs, value=value, **_look(label))


def menu(label: str, options: Iterable[Any], value: Any = None) -> Control:
    """A drop-down list, starting at ``value`` or else at its first entry."""
    options = list(options)
    start = options[0] if value is None else value
    return widgets.Dropdown(options=options, value=start, **_look(label))


def from_ranges(ranges: Mapping[str, Any], taken: Iterable[str] = ()) -> dict[str, Control]:
    """Make a control for each of the user's parameters, which must avoid the ``taken`` names.

    ``(low, high)`` and ``(low, high, step)`` give a slider that starts in the middle, over
    whole numbers if all three are whole. A list gives a menu.
    """
    if clash := sorted(set(ranges) & set(taken)):
        raise ValueError(f"This explorer has its own control named {clash[0]}; rename yours.")
    return {name: _from_range(name, spec) for name, spec in ranges.items()}


def ends(control: Control) -> tuple[Any, Any]:
    """The lowest and the highest value that a control can take."""
    if hasattr(control, "options"):
        first, last = control.options[0], control.options[-1]
        return (first[1], last[1]) if isinstance(first, tuple) else (first, last)
    if isinstance(control, widgets.FloatLogSlider):
        return control.base**control.min, control.base**control.max
    return (control.min, control.max) if hasattr(control, "min") else (False, True)


def check_value(name: str, control: Control, value: Any) -> None:
    """Refuse a value that the control would reject, or silently change."""
    if hasattr(control, "options"):
        options = [option[1] if isinstance(option, tuple) else option for option in control.options]
        if value not in options:
            raise ValueError(f"{name} must be one of {options}, not {value!r}.")
        return
    low, high = ends(control)
    whole = isinstance(control, widgets.IntSlider)
    number = isinstance(value, Real) and (float(value).is_integer() or not whole)
    if not (number and low - 1e-12 * abs(low) <= value <= high + 1e-12 * abs(high)):
        kind = "a whole number" if whole else "a number"
        raise ValueError(f"{name} must be {kind} from {low:g} to {high:g}, not {value!r}.")


def _from_range(name: str, spec: Any) -> Control:
    if isinstance(spec, list) and spec:
        return menu(name, spec)
    numbers = isinstance(spec, tuple) and all(isinstance(x, Real) and isfinite(x) for x in spec)
    if not (numbers and len(spec) in (2, 3) and spec[0] < spec[1] and min(spec[2:], default=1) > 0):
        raise ValueError(
            f"{name}={spec!r} is not a range. Write {name}=(low, high) or (low, high, step) for "
            "a slider, or a list of values for a menu."
        )
    low, high, *step = spec
    if step and all(isinstance(x, Integral) for x in spec):
        return whole_slider(name, low, high, low + (high - low) // step[0] // 2 * step[0], step[0])
    control = slider(name, low, high, low, *step)
    control.value = low + control.step * round((high - low) / 2 / control.step)
    return control


def _look(label: str) -> dict[str, Any]:
    layout = widgets.Layout(width="24em", max_width="100%")
    return {"description": label, "style": {"description_width": "initial"}, "layout": layout}
