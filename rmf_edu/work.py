"""Long work: its progress bar, how to call it off, and how to spread it over the cores."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, wait
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")

# A widget sets this in the thread that computes its truth curve. That work shows no bar, and can be stopped.
background: ContextVar[threading.Event | None] = ContextVar("background", default=None)


def stop_if_called_off(stop: threading.Event | None = None) -> None:
    if (event := stop or background.get()) and event.is_set():
        raise CancelledError


def progress_bar(label: str, total: int) -> tqdm:
    """A bar that appears once the work has taken two seconds, and goes when it is done."""
    quiet = {"disable": True} if background.get() else {}  # otherwise TQDM_DISABLE decides
    layout = "{l_bar}{bar}| {elapsed}, {remaining} to go"
    return tqdm(desc=label, total=total, leave=False, delay=2, bar_format=layout, **quiet)


def progress(items: Sequence[T], label: str) -> Iterator[T]:
    with progress_bar(label, len(items)) as bar:
        for item in items:
            stop_if_called_off()
            yield item
            bar.update()


def usable_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may use. In a container, as on Binder, that is fewer than it can see."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # cgroup v2 and v1
        try:
            quota, period = map(int, " ".join((cgroup / name).read_text() for name in files).split())
        except (OSError, ValueError):  # no such file, or the quota is "max"
            continue
        if quota > 0:
            cores = min(cores, math.ceil(quota / period))
    return cores


def in_order(
    executor: Executor, task: Callable[..., T], jobs: Iterable[Any], ahead: int
) -> Generator[T, None, None]:
    """`executor.map`, but with at most `ahead` jobs under way, so that results cannot pile up."""
    pending: deque[Future[T]] = deque()

    def oldest() -> T:
        while not wait([pending[0]], timeout=0.05).done:  # a short wait lets an interrupt through on Windows
            stop_if_called_off()
        return pending.popleft().result()

    try:
        for job in jobs:
            pending.append(executor.submit(task, *job))
            if len(pending) >= ahead:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()
