"""Runs pieces of work here, on local cores or on a Dask cluster. The results are the same in each case."""

import multiprocessing
import os
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from olp_gym._jit.cache import NOTICE
from olp_gym.support import OLPError, integer, require_extra
from olp_gym.support.versions import versions

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 600
_SET_BY_JOBLIB = re.compile(r".*_THREADS|ENABLE_IPC|_*(JOBLIB|LOKY).*")


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes, or the cluster of the Dask `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        integer("jobs", self.jobs, 1, 1024)
        if self.scheduler is not None:
            if self.jobs != 1:
                raise OLPError("give --jobs or --scheduler, not both")
            require_extra("cluster", "a Dask cluster", "distributed")

    def run[T](self, work: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """The index and the result of each piece, as it finishes."""
        if self.scheduler is not None and work:
            return _on_cluster(work, self.scheduler)
        if self.jobs > 1 and len(work) > 1:
            return _on_cores(work, min(self.jobs, len(work)))
        return ((index, piece()) for index, piece in enumerate(work))


class _Parent(NamedTuple):
    """What a new process would inherit. joblib keeps its workers between calls, with what they inherited then."""

    pid: int
    folder: str
    environment: dict[str, str]
    path: list[str]
    spoke: bool
    """Whether it has printed the notice about compiling. If not, the worker with the first piece may."""

    def impose(self) -> None:
        os.chdir(self.folder)
        sys.path[:] = self.path
        for name in os.environ.keys() - self.environment.keys():
            if not _SET_BY_JOBLIB.fullmatch(name):
                del os.environ[name]
        os.environ.update(self.environment)


def _on_cores[T](work: Sequence[Callable[[], T]], jobs: int) -> Iterator[tuple[int, T]]:
    from concurrent.futures import BrokenExecutor

    import joblib

    # joblib replaces a worker whose memory has grown, between two pieces. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning, r"joblib\.")
    parallel = joblib.Parallel(jobs, "loky", "generator_unordered", batch_size=1, max_nbytes=None)
    parent = _Parent(os.getpid(), os.getcwd(), dict(os.environ), list(sys.path), NOTICE.spoke)
    try:
        yield from parallel(joblib.delayed(_as_child)(parent, *item) for item in enumerate(work))
    except BrokenExecutor:
        raise OLPError("a worker process died: it ran out of memory, was killed, or a policy crashed it") from None


def _as_child[T](parent: _Parent, index: int, piece: Callable[[], T]) -> tuple[int, T]:
    if os.getpid() != parent.pid:
        _end_with(parent.pid)
        parent.impose()
        NOTICE.appointed |= index == 0 and not parent.spoke
    return index, piece()


@cache
def _end_with(parent: int) -> None:
    """End this worker when its parent is killed, as the parent then cannot tell it to stop.

    On Windows an orphan keeps its parent's id, but joblib gives it a handle on the parent to wait on. Elsewhere it has
    no such handle, and an orphan is given a new parent.
    """
    process = multiprocessing.parent_process()
    handle = getattr(process, "sentinel", None)

    def watch() -> None:
        if process and handle is not None:
            process.join()
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    if handle is not None or os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster[T](work: Sequence[Callable[[], T]], address: str) -> Iterator[tuple[int, T]]:
    distributed: Any = __import__("distributed")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OLPError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            futures = [client.submit(_on_worker, versions(), piece, pure=False) for piece in work]
            indices = {future.key: index for index, future in enumerate(futures)}
            for future in distributed.as_completed(futures, loop=client.loop):
                yield indices[future.key], future.result()
        except (TimeoutError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise OLPError(f"the cluster at {address} could not finish the work: {error!r}") from None


def _on_worker[T](expected: dict[str, str], piece: Callable[[], T]) -> T:
    for name, version in versions().items():
        if name != "python" and version != (ours := expected[name]):
            raise OLPError(f"a worker has {name} {version}, and this machine {ours}: install the same on both")
    return piece()
