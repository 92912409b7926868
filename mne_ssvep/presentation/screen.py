"""A grid of labelled targets in a window of pyglet's, or on no screen at all."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._utils.extras import import_extra
from .._utils.types import Array

Key = Literal["start", "quit", "other"]
# Red is the most provocative colour, so none is used.
CUE_COLOUR, FEEDBACK_COLOUR, _TEXT_COLOUR = (0, 130, 255), (0, 200, 0), (190, 190, 190)
_HEADER = 0.1  # of the height, for the text and the photodiode's patch


@dataclass(frozen=True, eq=False)
class Picture:
    """What one frame shows. Without ``greys``, the text fills the screen."""

    text: str
    greys: Array | None = None  # (targets,), from 0 to 255
    cue: int | None = None
    feedback: int | None = None
    patch: int = 0  # the grey under the photodiode


def grid(n_targets: int, width: int, height: int, size: float) -> tuple[Array, float]:
    """Return the centres (targets, 2) in reading order, and their side in pixels."""
    height = round((1 - _HEADER) * height)

    def side(n_columns: int) -> float:
        return min(width / n_columns, height / math.ceil(n_targets / n_columns))

    n_columns = max(range(1, n_targets + 1), key=side)
    rows, columns = np.divmod(np.arange(n_targets), n_columns)
    x = (columns + 0.5) * width / n_columns
    y = height - (rows + 0.5) * height / (rows[-1] + 1)
    return np.column_stack([x, y]), size * side(n_columns)


class Screen:
    """A window whose ``show`` returns when the frame has gone to the screen."""

    def __init__(
        self,
        labels: Sequence[str],
        clock: Callable[[], float],
        *,
        size: float,
        number: int = 1,
        window: Sequence[int] | None = None,
        paced_at: float | None = None,
    ) -> None:
        """``paced_at`` is the rate at which a timer stands in for the vertical sync."""
        self._pyglet = import_extra("pyglet", "present", "Showing the flicker")
        self._pyglet.options.shadow_window = self._pyglet.options.debug_gl = False
        self._window = self._open(number, window, vsync=paced_at is None)
        self._clock, self._paced_at = clock, paced_at
        self._keys: list[Key] = []
        self.pointed_at: int | None = None  # the target under the mouse
        width, height = self._window.get_size()
        self._centres, self._side = grid(len(labels), width, height, size)
        self.flickering_share = len(labels) * self._side**2 / (width * height)
        self._build(labels, width, height)
        self._window.push_handlers(
            on_key_press=self._on_key,
            on_close=lambda: self._on_key(self._pyglet.window.key.ESCAPE, 0),
            on_mouse_motion=self._on_mouse,
        )

    def show(self, picture: Picture) -> float:
        """Draw a frame, and return the time of its flip."""
        self._window.clear()
        text = self._page if picture.greys is None else self._heading
        if text.text != picture.text:
            text.text = picture.text
        text.draw()
        if picture.greys is not None:
            self._draw_targets(picture, picture.greys)
        if self._paced_at is not None:
            self._pyglet.gl.glFinish()
            time.sleep(-self._clock() % (1 / self._paced_at))
        self._window.flip()
        # A driver may queue the flip. Work on the next frame can finish only after it.
        self._window.clear()
        self._pyglet.gl.glFinish()
        return self._clock()

    def keys(self) -> list[Key]:
        """Return the keys pressed since the last call; closing the window is one."""
        self._window.dispatch_events()
        pressed, self._keys = self._keys, []
        return pressed

    def close(self) -> None:
        """Close the window."""
        self._window.close()

    def _open(self, number: int, size: Sequence[int] | None, vsync: bool) -> Any:
        try:
            screens = self._pyglet.display.get_display().get_screens()
            if number <= len(screens):
                return self._pyglet.window.Window(
                    *(size or ()),
                    caption="mne-ssvep",
                    fullscreen=size is None,
                    screen=screens[number - 1],
                    vsync=vsync,
                )
        except Exception as error:  # each platform fails in its own way
            raise OSError(
                f"No window could be opened ({error}). It takes a display with OpenGL "
                "3.3; --simulate --no-window needs none."
            ) from error
        raise ValueError(f"--screen is {number}, but there are {len(screens)} screens.")

    def _build(self, labels: Sequence[str], width: int, height: int) -> None:
        shapes, side, header = self._pyglet.shapes, self._side, _HEADER * height
        self._batch = batch = self._pyglet.graphics.Batch()
        self._targets = [
            shapes.Rectangle(x - side / 2, y - side / 2, side, side, batch=batch)
            for x, y in self._centres
        ]
        self._patch = shapes.Rectangle(0, height - header, header, header, batch=batch)
        self._frames = [
            shapes.Box(0, 0, scale * side, scale * side, 0.04 * side, colour)
            for scale, colour in ((1.14, CUE_COLOUR), (1.26, FEEDBACK_COLOUR))
        ]

        def label(text: str, x: float, y: float, points: float, **more: Any) -> Any:
            more = {"color": _TEXT_COLOUR, "anchor_x": "center"} | more
            return self._pyglet.text.Label(
                text,
                round(x),
                round(y),
                font_size=max(points, 4),
                anchor_y="center",
                **more,
            )

        on_top = {"batch": batch, "group": self._pyglet.graphics.Group(order=1)}
        points = side / max(5, *map(len, labels))
        self._labels = [
            label(text, x, y, points, color=(0, 60, 140), **on_top)
            for text, (x, y) in zip(labels, self._centres, strict=True)
        ]
        points = min(height / 42, width / 56)
        self._heading = label("", width / 2, height - header / 2, points)
        self._page = label(
            "", width / 2, height / 2, points, multiline=True, width=int(0.85 * width)
        )

    def _draw_targets(self, picture: Picture, greys: Array) -> None:
        for shape, grey in zip(self._targets, greys.tolist(), strict=True):
            shape.color = grey, grey, grey
        self._patch.color = (picture.patch,) * 3
        self._batch.draw()
        for frame, at in zip(
            self._frames, (picture.cue, picture.feedback), strict=True
        ):
            if at is not None:
                frame.position = tuple(self._centres[at] - frame.width / 2)
                frame.draw()

    def _on_key(self, symbol: int, _modifiers: int) -> bool:
        key = self._pyglet.window.key
        meanings: dict[int, Key] = {key.SPACE: "start", key.ESCAPE: "quit"}
        self._keys.append(meanings.get(symbol, "other"))
        return True  # or pyglet would close the window in mid-frame

    def _on_mouse(self, x: int, y: int, *_: int) -> None:
        inside = np.all(abs(self._centres - (x, y)) < self._side / 2, axis=1)
        self.pointed_at = int(inside.argmax()) if inside.any() else None


class NoScreen:
    """Counts perfect frames and shows none. Its time may run faster than the clock."""

    pointed_at, flickering_share = None, 0.0

    def __init__(self, clock: Callable[[], float], rate: float, speed: float) -> None:
        self._clock, self._period, self._speed = clock, 1 / rate, speed
        self._origin, self._n_frames = clock(), 0

    def show(self, picture: Picture) -> float:
        """Wait for the next frame, and return its time."""
        self._n_frames += 1
        elapsed = self._n_frames * self._period
        time.sleep(max(self._origin + elapsed / self._speed - self._clock(), 0))
        return self._origin + elapsed

    def keys(self) -> list[Key]:
        """Return no key."""
        return []

    def close(self) -> None:
        """Do nothing."""
