"""Sharing figures among cores. It runs in a process of its own, since one with threads does not fork."""

import subprocess
import sys

import pytest

from support import FOR_OTHER_SYSTEMS

SCRIPT = """
import os
from marmam.core._drawing.rendering import draw_in_parallel

parent = os.getpid()

def job(number):
    if number == 5 and os.getpid() != parent:
        raise MemoryError
    return f"{number}:{'here' if os.getpid() == parent else 'forked'}".encode()

print(*map(bytes.decode, draw_in_parallel([lambda n=n: job(n) for n in range(6)], 3)(lambda count: None)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason=FOR_OTHER_SYSTEMS)
def test_figures_come_back_in_order_and_a_failed_helpers_share_is_drawn_again():
    shown = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert shown.split() == ["0:here", "1:forked", "2:here", "3:here", "4:forked", "5:here"]
