"""Lets a short command use its freed memory again.

By default glibc hands each large array back to the system, and asks anew for the next. Fresh pages cost more than the
arithmetic that is done on them, most of all in a virtual machine.
"""

import ctypes
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_KEPT_BYTES = 256 << 20
_LARGEST_BYTES = 32 << 20  # the most that glibc allows


def keep_freed_memory() -> None:
    """For the rest of the process, so it is not for a service. Does nothing without glibc."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_BYTES)
        mallopt(_M_ARENA_MAX, 1)  # what one thread frees then serves the others
