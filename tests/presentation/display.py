"""A virtual display, and ``present`` on it with an eye and a finger.

``python -m tests.presentation.display FOLDER WORDS...`` runs the command. After each
flip it reads the X server's own pixels, and it presses keys through the server.
"""

import ctypes
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

WIDTH, HEIGHT = 320, 240
_KEYSYMS = {"space": 0x20, "q": 0x71}


@contextmanager
def virtual_display(folder):
    """Yield the environment of a program that is to draw on it."""
    if not shutil.which("Xvfb"):
        required = os.environ.get("MNE_SSVEP_REQUIRE_ALL")
        (pytest.fail if required else pytest.skip)("Xvfb is not installed")
    words = f"Xvfb -displayfd 1 -nolisten tcp -screen 0 {WIDTH}x{HEIGHT}x24 -fbdir"
    with subprocess.Popen(
        [*words.split(), folder], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            number = int(server.stdout.readline())
            root = str(Path(__file__).parents[2])
            yield os.environ | {"DISPLAY": f":{number}", "PYTHONPATH": root}
        finally:
            server.terminate()


def pixels(folder):
    """Return the screen as (rows from the top, columns, RGB)."""
    content = np.fromfile(Path(folder, "Xvfb_screen0"), np.uint8)
    return content[-4 * WIDTH * HEIGHT :].reshape(HEIGHT, WIDTH, 4)[..., 2::-1]


def press(key):
    x11, xtest = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXtst.so.6")
    x11.XOpenDisplay.restype = ctypes.c_void_p
    display = ctypes.c_void_p(x11.XOpenDisplay(None))
    code = x11.XKeysymToKeycode(display, ctypes.c_ulong(_KEYSYMS[key])) & 0xFF
    for is_down in (1, 0):
        xtest.XTestFakeKeyEvent(display, code, is_down, ctypes.c_ulong(0))
    x11.XCloseDisplay(display)


def watch(folder, words):
    """Press space once the file ``go`` exists, and q ``STOP_AFTER`` flips later."""
    from mne_ssvep.commands import main
    from mne_ssvep.presentation.screen import Screen

    show, times, images, pressed = Screen.show, [], [], []

    def show_and_look(screen, picture):
        times.append(show(screen, picture))
        images.append(pixels(folder)[::4, ::4].copy())
        if not pressed and len(times) > 10 and Path(folder, "go").exists():
            pressed.append(len(times))
            press("space")
        elif pressed and len(times) - pressed[0] == int(os.getenv("STOP_AFTER", -1)):
            pressed.append(len(times))
            press("q")
        return times[-1]

    Screen.show = show_and_look
    status = main(words)
    np.savez(Path(folder, "seen"), times=times, images=images, pressed=pressed)
    return status


if __name__ == "__main__":
    sys.exit(watch(sys.argv[1], sys.argv[2:]))
