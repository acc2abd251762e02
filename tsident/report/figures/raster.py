"""Figures as PNG files. A study's figures repeat the same few labels, so each is typeset once and then stamped."""

import io
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from PIL import Image

PAGE_DPI = 130  # More would only make the page heavier.
NEARLY_WHITE = 251  # A palette averages the paper with the palest ink, which leaves it faintly grey.

Font = tuple[float, Any]  # Size and weight: figures vary nothing else.


def as_image(figure: Figure, dpi: int) -> Image.Image:
    """Without the alpha channel that `savefig` adds, its file is smaller and quicker to write."""
    figure.set_dpi(dpi)
    width, height = FigureCanvasAgg(figure).get_width_height()
    figure.draw(renderer := _Stamping(width, height, dpi))
    return Image.frombytes("RGB", (width, height), bytes(renderer.buffer_rgba()), "raw", "RGBX")


def as_png(image: Image.Image, dpi: int) -> bytes:
    png = io.BytesIO()
    image.save(png, "png", dpi=(dpi, dpi), compress_level=3)
    return png.getvalue()


def preview(image: Image.Image, dpi: int) -> bytes:
    """For the page: a PNG of 256 colours, which is a third of the size."""
    if dpi > PAGE_DPI:
        image = image.resize((image.width * PAGE_DPI // dpi, image.height * PAGE_DPI // dpi), Image.Resampling.BOX)
    reduced = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette = np.array(reduced.getpalette())
    reduced.putpalette(np.where(palette > NEARLY_WHITE, 255, palette).tolist())
    return as_png(reduced, min(dpi, PAGE_DPI))


class _Stamping(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return _extent(s, (prop.get_size(), prop.get_weight()), self.dpi)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        pixels, right, down = _stamp(s, (prop.get_size(), prop.get_weight()), self.dpi, angle, tuple(gc.get_rgb()))
        self.draw_image(gc, round(x) - right, self.height - round(y) + down - len(pixels), pixels)


@lru_cache(maxsize=2000)
def _extent(text: str, font: Font, dpi: float) -> tuple[float, float, float]:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, _properties(font), False)


@lru_cache(maxsize=500)
def _stamp(text: str, font: Font, dpi: float, angle: float, colour: Any) -> tuple[np.ndarray, int, int]:
    """The text's pixels, bottom row first, and where its baseline begins, from their top left corner."""
    length, margin = _extent(text, font, dpi)[0], round(1.2 * font[0] * dpi / 72)
    across, up = round(length * np.cos(np.radians(angle))), round(length * np.sin(np.radians(angle)))
    scratch = RendererAgg(abs(across) + 2 * margin, abs(up) + 2 * margin, dpi)
    right, down = margin + max(-across, 0), margin + max(up, 0)
    pen = scratch.new_gc()
    pen.set_foreground(colour)
    scratch.draw_text(pen, right, down, text, _properties(font), angle)
    return np.asarray(scratch.buffer_rgba())[::-1].copy(), right, down


def _properties(font: Font) -> FontProperties:
    return FontProperties(size=font[0], weight=font[1])
