"""Draw frames quickly: the axes once, and then only what moves on top of a copy of them."""

import io
import struct
import zlib
from collections.abc import Callable

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from coursekit.core.arrays import Array
from coursekit.teaching import style


class Canvas:
    """A figure that pyplot knows nothing of, with a cached picture of its fixed parts."""

    def __init__(self, size: tuple[float, float]) -> None:
        with mpl.rc_context(style.RC):
            self.figure = Figure(figsize=size)
        self._agg = FigureCanvasAgg(self.figure)

    def set_stage(self, stage: Callable[[Figure], None]) -> None:
        """Start afresh, let ``stage`` draw the fixed parts, and keep a picture of them."""
        with mpl.rc_context(style.RC):
            self.figure.clear()
            self.figure.set_layout_engine("constrained")
            try:
                stage(self.figure)
            finally:  # A stage that fails half way must not leave the previous one showing.
                self._agg.draw()
                self._background = self._agg.copy_from_bbox(self.figure.bbox)
                self._fixed = {child for ax in self.figure.axes for child in ax.get_children()}
        for ax in self.figure.axes:
            ax.set_autoscale_on(False)

    def paint(self, draw: Callable[[], None]) -> None:
        """Show the fixed parts, and over them whatever ``draw`` adds to the axes."""
        self._agg.restore_region(self._background)
        with mpl.rc_context(style.RC):
            for ax in self.figure.axes:
                ax.set_prop_cycle(None)  # or default colours would change from frame to frame
            try:
                draw()
            finally:
                for ax in self.figure.axes:
                    added = [child for child in ax.get_children() if child not in self._fixed]
                    for artist in sorted(added, key=lambda artist: artist.get_zorder()):
                        ax.draw_artist(artist)
                        artist.remove()
                    ax.containers.clear()

    def pixels(self) -> Array:
        """The picture as rows of RGBA pixels."""
        return np.asarray(self._agg.buffer_rgba())


def encode(pixels: Array) -> bytes:
    """Return RGBA pixels as a PNG, in less than half the time that Pillow takes.

    Pillow tries several filters on each row, to help the compression. They suit photographs; a
    plot is mostly flat colour, and comes out about as small with none.
    """
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # A row starts with its filter: 0 for none.
    rows[:, 1:] = pixels.reshape(height, -1)
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)  # 8 bits a channel; 6 is RGBA
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, level=1), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def with_caption(pixels: Array, lines: list[tuple[str, str]]) -> bytes:
    """Return a PNG of the picture with ``(text, colour)`` lines written under it."""
    line_height = 22
    with mpl.rc_context(style.RC):
        strip = Figure(figsize=(pixels.shape[1] / 100, (len(lines) + 0.5) * line_height / 100))
        for row, (text, colour) in enumerate(lines):
            height = 1 - (row + 1) / (len(lines) + 0.5)
            strip.text(0.012, height, text, color=colour, fontsize=11.5, parse_math=False)
        agg = FigureCanvasAgg(strip)
        agg.draw()
    caption = np.asarray(agg.buffer_rgba())
    width = min(caption.shape[1], pixels.shape[1])
    # This one is saved in notebooks, so its size matters more than its speed.
    still = Image.fromarray(np.vstack([pixels[:, :width], caption[:, :width]])).convert("RGB")
    still.save(buffer := io.BytesIO(), "PNG", compress_level=6)
    return buffer.getvalue()
