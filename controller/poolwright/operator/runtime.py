"""Fitting the Python runtime to hundreds of threads. Call it before any of them starts."""

import ctypes
import sys

# A thread that waits on the network needs the interpreter a hundred times in one poll, and each
# time waits this long behind a farm that is busy learning its history. The default is 5 ms.
_SWITCH_SECONDS = 0.001
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8  # from glibc's malloc.h


def prepare_for_many_threads() -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # glibc would make up to eight heaps for each core of the node, each of which keeps the
        # memory of its busiest moment. Large buffers, such as replies, go straight back.
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 128 * 1024)
