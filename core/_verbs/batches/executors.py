"""Running jobs on this machine's cores, or on a Dask cluster. Either way a fit has a process apart, and one core.

Only a few jobs are out at once, so memory does not grow with the batch.
"""

import itertools
import queue
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager

from marmam.core._basics import InputError, MarmamError, Process, as_they_end, install_command, notify
from marmam.core._verbs.batches.jobs import Job, JobResult

# Takes the jobs and their number, and yields each as it ends.
type Executor = Callable[[Iterator[Job], int], Iterator[tuple[Job, JobResult]]]

_SECONDS_TO_CONNECT = 20
_SECONDS_OF_SILENCE = 3
_SECONDS_PER_WAIT = 1  # on Windows, Ctrl-C is not heard until a wait is over


class _Fitter:
    """A worker process, started when needed and again after a crash."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="marmam-", ignore_cleanup_errors=True)
        self._process: Process | None = None
        self._stopped = False

    def run(self, job: Job, cores: int) -> JobResult:
        if self._process is None:
            self._process = Process("marmam.core._verbs.batches.worker", self._scratch.name)
        process = self._process
        if self._stopped:
            process.kill()
        try:
            outcome: JobResult = process.ask((job, cores))
        except ChildProcessError as error:
            process.close()
            self._process = None
            return f"The fit crashed. {error}"
        return outcome

    def stop(self) -> None:
        self._stopped = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._scratch.cleanup()


@contextmanager
def local(cores: int) -> Iterator[Executor]:
    fitters = [_Fitter() for _ in range(cores)]
    idle = queue.LifoQueue[_Fitter]()
    for fitter in fitters:
        idle.put(fitter)

    def run(job: Job, share: int) -> JobResult:
        fitter = idle.get()
        try:
            return fitter.run(job, share)
        finally:
            idle.put(fitter)

    def execute(jobs: Iterator[Job], count: int) -> Iterator[tuple[Job, JobResult]]:
        share = max(1, cores // max(count, 1))  # fewer fits than cores share the spare ones
        running = {threads.submit(run, job, share): job for job in itertools.islice(jobs, 2 * cores)}
        while running:
            done = next(as_they_end(running))
            yield running.pop(done), done.result()
            if job := next(jobs, None):
                running[threads.submit(run, job, share)] = job

    threads = futures.ThreadPoolExecutor(cores)
    try:
        yield execute
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for fitter in fitters:
            fitter.stop()
        threads.shutdown()
        for fitter in fitters:
            fitter.close()


def _run_remotely(job: Job) -> JobResult:
    fitter = _Fitter()
    try:
        return fitter.run(job, 1)
    finally:
        fitter.close()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    if not re.fullmatch(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}/?", address):
        raise InputError(f"'{address}' is not a scheduler's address, such as tcp://127.0.0.1:8786.")
    try:
        import distributed
    except ImportError:
        raise MarmamError(f"--scheduler needs Dask. Install it with: {install_command('distributed')}") from None

    def execute(jobs: Iterator[Job], count: int) -> Iterator[tuple[Job, JobResult]]:
        running: dict[distributed.Future, Job] = {}
        told = False
        last_had_workers = time.monotonic()
        while True:
            # More than the workers can take, so that a cluster that scales itself sees the demand.
            wanted = max(2 * sum(client.nthreads().values()), 32) - len(running)
            for job in itertools.islice(jobs, max(wanted, 0)):
                running[client.submit(_run_remotely, job, pure=False)] = job
            if not running:
                return
            try:
                done = distributed.wait(list(running), _SECONDS_PER_WAIT, "FIRST_COMPLETED").done.pop()
            except TimeoutError:
                if client.nthreads():
                    last_had_workers = time.monotonic()
                    told = False
                elif not told and time.monotonic() - last_had_workers > _SECONDS_OF_SILENCE:
                    notify(f"Waiting: the cluster at {address} has no workers. Start some, or press Ctrl-C.")
                    told = True
                continue
            try:
                outcome = done.result()
            except futures.CancelledError:
                raise OSError("it cancelled the batch") from None
            except Exception as error:
                outcome = f"The cluster could not run the fit. {type(error).__name__}: {error}"
            yield running.pop(done), outcome

    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        with client, client.as_current():
            yield execute
    except (OSError, futures.CancelledError) as error:
        raise MarmamError(f"No answer from the scheduler at {address} ({error}). Finished fits are kept.") from None
