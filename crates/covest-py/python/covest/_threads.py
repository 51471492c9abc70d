"""How many threads a call may use."""

import os
from numbers import Integral

import threadpoolctl

from ._native import __version__


def _available() -> int:
    """joblib and Dask limit their workers by `OMP_NUM_THREADS`."""
    for name in ("RAYON_NUM_THREADS", "OMP_NUM_THREADS"):
        if (value := os.environ.get(name, "")).isdecimal() and int(value) > 0:
            return int(value)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Controller(threadpoolctl.LibController):
    """Lets threadpoolctl see the extension module, and limit it."""

    user_api = internal_api = "covest"
    filename_prefixes = ("_native.",)
    check_symbols = ("PyInit__native",)
    limit: int | None = None

    def get_num_threads(self) -> int:
        return Controller.limit or _available()

    def set_num_threads(self, num_threads: int) -> None:
        Controller.limit = None if num_threads == _available() else max(num_threads, 1)

    def get_version(self) -> str:
        return __version__


threadpoolctl.register(Controller)


def threads(n_jobs: object = None) -> int:
    """`None` is every core, and so is -1; -2 is all but one. A limit of threadpoolctl's holds in any case."""
    if n_jobs is None:
        return Controller.limit or _available()
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"`n_jobs` must be None, or a whole number other than 0, but is {n_jobs!r}")
    wanted = int(n_jobs) if int(n_jobs) > 0 else max(_available() + 1 + int(n_jobs), 1)
    return min(wanted, Controller.limit or 1024)
