"""The wiring that all explorers share: controls in, numbers and a picture out."""

import base64
import html
import textwrap
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Generic, Self, TypeVar

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

from coursekit.core.errors import ReliabilityWarning
from coursekit.core.seeds import Seed, generator
from coursekit.teaching import style
from coursekit.teaching.explorer.canvas import Canvas, encode, with_caption
from coursekit.teaching.explorer.controls import Control, check_value
from coursekit.teaching.types import Settings


@dataclass(frozen=True, kw_only=True)
class Frame:
    """The numbers behind one picture. Each explorer's subclass adds the arrays it draws."""

    #: The headline numbers. A name is shown with spaces for its underscores.
    readout: dict[str, float] = field(default_factory=dict)
    #: A line or two on what to notice, or on what has gone wrong.
    note: str = ""
    #: Whether these settings break the method.
    broken: bool = False


class OpenFrame(Frame):
    """A frame that needs no subclass: each further keyword becomes an attribute, for `draw`."""

    def __init__(self, readout: Mapping[str, Any], note: str, broken: bool = False, **drawn: Any):
        vars(self).update(drawn, readout=readout, note=note, broken=broken)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"compute gave this frame no {name!r}.")


F = TypeVar("F", bound=Frame)


class Explorer(ABC, Generic[F]):
    """Sliders, and a picture that follows them.

    A subclass writes `compute`, `stage` and `draw`. The random numbers stay the same while a
    slider moves, until `resample` is called or its button is pressed.

    Attributes
    ----------
    controls : dict
        Each setting's widget, by name.
    readout : dict
        The numbers shown under the picture, by name.
    note : str
        The line that explains the picture.
    png : bytes
        The picture.
    """

    #: The picture's size in inches, at 100 pixels an inch.
    size: tuple[float, float] = style.WIDE
    #: The controls on which `stage` depends. Moving one redraws everything, which is slower.
    restage_on: tuple[str, ...] = ()
    #: False where nothing is random, to leave out the button for new random numbers.
    random: bool = True

    @abstractmethod
    def compute(self, settings: Settings, rng: np.random.Generator) -> F:
        """Turn settings into numbers, and do nothing else. ``rng`` starts the same each time."""

    @abstractmethod
    def stage(self, figure: Figure, settings: Settings) -> None:
        """Draw what stays still: axes with fixed limits, labels, the legend, the target."""

    @abstractmethod
    def draw(self, figure: Figure, frame: F) -> None:
        """Add what moves to ``figure.axes``. It is taken away again before the next frame."""

    def __init__(
        self, controls: dict[str, Control], rng: Seed = None, extras: Iterable[Any] = ()
    ) -> None:
        self.controls = controls
        self._rng = generator(rng)
        self._seed = int(self._rng.integers(2**63))
        self._canvas = Canvas(self.size)
        self._staged: list[Any] | None = None
        self._drawing, self._stale = threading.Lock(), False
        self._lay_out(list(extras))
        for control in controls.values():
            control.observe(lambda change: self._refresh(), "value")
        self._refresh()

    @property
    def settings(self) -> Settings:
        """Each control's value, by name."""
        return {name: control.value for name, control in self.controls.items()}

    @property
    def readout(self) -> dict[str, float]:
        return {name: np.asarray(x).item() for name, x in self._frame.readout.items()}

    @property
    def note(self) -> str:
        return self._frame.note

    def set(self, **values: Any) -> Self:
        """Move the named controls, draw one new frame, and return the explorer."""
        for name, value in values.items():
            if name not in self.controls:
                raise ValueError(f"There is no control {name!r}; try {', '.join(self.controls)}.")
            check_value(name, self.controls[name], value)
        with self._drawing:
            for name, value in values.items():
                self.controls[name].value = value
        self._refresh()
        return self

    def resample(self) -> Self:
        """Switch to new random numbers, and return the explorer."""
        self._seed = int(self._rng.integers(2**63))
        self._refresh()
        return self

    def _refresh(self) -> None:
        # A browser holds back a slider's next value until the kernel is free, and then sends
        # only the newest. Changes that arrive during a frame by other routes merge here.
        self._stale = True
        while self._stale and self._drawing.acquire(blocking=False):
            try:
                self._stale = False
                self._render(self.settings)
            finally:
                self._drawing.release()

    def _render(self, settings: Settings) -> None:
        self._error: Exception | None = None
        try:
            # An explorer explains trouble in its note, and must never print under the picture.
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", ReliabilityWarning)
                if (key := [settings[name] for name in self.restage_on]) != self._staged:
                    self._staged = None
                    self._canvas.set_stage(lambda figure: self.stage(figure, settings))
                    self._staged = key
                frame = self.compute(settings, np.random.default_rng(self._seed))
                self._canvas.paint(lambda: self.draw(self._canvas.figure, frame))
            self._frame: Frame = frame
        except (ValueError, ArithmeticError) as error:  # The user's own problem may do this.
            self._canvas.paint(lambda: None)
            self._error, self._frame = error, Frame(note=str(error), broken=True)
        self.png = encode(self._canvas.pixels())
        # A browser shows a data URL sooner than raw bytes, which it must store and fetch again.
        self._image.value = b"data:image/png;base64," + base64.b64encode(self.png)
        self._caption.value = self._caption_html()

    def _lay_out(self, extras: list[Any]) -> None:
        if self.random:
            button = widgets.Button(description="New random numbers", layout={"width": "auto"})
            button.on_click(lambda button: self.resample())
            extras.append(button)
        # Fixed proportions and a fixed caption height keep the page still as frames change.
        width, height = (round(100 * side) for side in self.size)
        self._image = widgets.Image(format="url", width=width, height=height)
        self._image.layout = widgets.Layout(width="100%", height="auto", margin="0")
        self._caption = widgets.HTML(layout={"height": "6em", "overflow": "auto"})
        panel = widgets.HBox([*self.controls.values(), *extras], layout={"flex_flow": "row wrap"})
        self._widget = widgets.VBox([panel, self._image, self._caption])
        self._widget.layout.max_width = f"{width / 13:.0f}em"  # grows with a slide's larger type
        self._widget.add_class("coursekit-explorer")

    def _readout_text(self) -> list[str]:
        return [f"{name.replace('_', ' ')} {_brief(x)}" for name, x in self.readout.items()]

    def _caption_html(self) -> str:
        numbers = " &emsp; ".join(html.escape(text) for text in self._readout_text())
        colour = style.RED if self._frame.broken else "inherit"
        return (
            f'<div style="font-size: 1.15em; line-height: 1.3"><b>{numbers}</b><br>'
            f'<span style="color: {colour}">{html.escape(self.note)}</span></div>'
        )

    def _still(self) -> bytes:
        """The picture with its settings and caption, for readers who have no kernel."""
        shown = [c for c in self.controls.values() if c.layout.display != "none"]
        paragraphs = [
            (";  ".join(f"{c.description}: {_brief(c.value)}" for c in shown), style.GREY),
            (";  ".join(self._readout_text()), style.BLACK),
            (self.note, style.RED if self._frame.broken else style.BLACK),
        ]
        columns = round(11 * self.size[0])
        lines = [(line, ink) for text, ink in paragraphs for line in textwrap.wrap(text, columns)]
        return with_caption(self._canvas.pixels(), lines)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        still = {"text/plain": repr(self), "image/png": base64.b64encode(self._still()).decode()}
        return self._widget._repr_mimebundle_(**options) | still

    def __repr__(self) -> str:
        return f"<explorer with controls {', '.join(self.controls)}>"


def _brief(value: Any) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, Integral) or 1000 <= abs(value) < 1e7:
        return f"{round(value):,}"
    return "–" if np.isnan(value) else f"{value:.3g}".replace("inf", "∞")
