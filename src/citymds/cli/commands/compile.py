"""`citymds compile`: fill the cache of kernels ahead of the first fit."""

import time

from citymds.cli.terminal import say
from citymds.errors import InputError


def compile() -> None:
    """Compile every search for this processor now, so that no fit waits for it."""
    from citymds.kernels.compiling.cache import writable_place
    from citymds.running.workers import Workers
    from citymds.search.warm_up import all_steps

    if (place := writable_place()) is None:
        raise InputError(
            "there is no folder to keep the compiled code in: set NUMBA_CACHE_DIR to a writable one"
        )
    began, steps = time.perf_counter(), list(all_steps())
    with Workers(1) as workers:
        for number, (name, step) in enumerate(steps, 1):
            say(f"{number:2} of {len(steps)}: {name}")
            step(workers)
    say(f"All kernels are in {place}, after {time.perf_counter() - began:.0f} s.")
