"""Where a command's work runs: on threads, on local processes, or on somebody's scheduler."""

from __future__ import annotations

import importlib
import logging
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from clonoshare.cli.exits import Failure
from clonoshare.errors import ClonoshareError

if TYPE_CHECKING:
    from distributed import Client, Security

DEFAULT_WAIT = 15.0

_TASK_CODE = "clonoshare.cli.task_code"
# Nobody looks at the dashboard of a command's own workers, and feeding it takes CPU from tasks.
_UNOBSERVED = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}
_ADDRESS = re.compile(r"(?:(?P<scheme>\w+)://)?(?P<place>(?:\[[^]]+\]|[^\s:/]+):(?P<port>\d{1,5}))")


@dataclass(frozen=True)
class Compute:
    scheduler: str | None = None
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    wait: float | None = None
    workers: int | None = None
    threads: int | None = None

    @contextmanager
    def active(self) -> Iterator[None]:
        """Send the library's work here until the block ends."""
        import dask

        self._refuse_conflicts()
        with dask.config.set({"clonoshare.wait": self.wait} if self.wait else {}):
            if self.scheduler:
                with _watching_cluster(), self._connect(self.scheduler):
                    yield
            elif self.workers:
                with (
                    _worker_template(),
                    dask.config.set(_UNOBSERVED),
                    _watching_cluster(),
                    self._start_workers(),
                ):
                    yield
            else:
                with dask.config.set({"num_workers": self.threads} if self.threads else {}):
                    yield

    def _refuse_conflicts(self) -> None:
        if self.scheduler and (self.workers or self.threads):
            raise ClonoshareError(
                f"The scheduler at {self.scheduler} has its own workers and threads. Leave out "
                "--workers and --threads, or leave out --scheduler to work on this machine."
            )
        if not self.scheduler and (self.tls_ca_file or self.tls_cert or self.tls_key):
            raise ClonoshareError(
                "TLS files were given, but no scheduler to use them with. Add --scheduler "
                "tls://HOST:PORT, or leave them out to work on this machine."
            )

    @contextmanager
    def _start_workers(self) -> Iterator[None]:
        from distributed import Client, LocalCluster

        _import_task_code()  # while the template does the same
        with _deaf_to_interrupts():
            cluster = LocalCluster(
                n_workers=self.workers,
                threads_per_worker=self.threads or 1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        with cluster, Client(cluster, direct_to_workers=True):
            yield

    @contextmanager
    def _connect(self, address: str) -> Iterator[None]:
        from distributed import Client
        from distributed.comm import CommClosedError

        from clonoshare.execution.stalls import watching

        parts = _ADDRESS.fullmatch(address)
        if not parts or parts["scheme"] not in (None, "tcp", "tls") or int(parts["port"]) > 65535:
            raise ClonoshareError(
                f"{address!r} is not the address of a scheduler. Write it as tls://HOST:PORT, or "
                "as tcp://HOST:PORT for a scheduler without TLS."
            )
        security = self._security()
        scheme = parts["scheme"] or ("tls" if _has_certificates(security) else "tcp")
        address = f"{scheme}://{parts['place']}"
        _check_security(address, security)
        wait = self.wait or DEFAULT_WAIT
        try:
            _greet(address, security, wait)
            client = Client(address, security=security, timeout=max(wait, DEFAULT_WAIT))
        except OSError as error:
            raise Failure(
                f"Could not connect to a Dask scheduler at {address} ({_reason(error)}). Check "
                "that it is running, that both sides use TLS or neither does, and that the "
                f"certificates are its own. Raise --wait if it needs over {wait:g} s to start."
            ) from error
        with client:
            _await_worker(client, address, wait)
            with watching(client) as watch:
                watch.call(_import_everywhere, client)
            try:
                yield
            except OSError as error:
                if f"connect to {address} " in str(error):  # how Dask reports a dead one
                    raise CommClosedError from error
                raise

    def _security(self) -> Security:
        """Dask's own configuration supplies whichever files were not named."""
        from distributed import Security

        files = {
            "tls_ca_file": self.tls_ca_file,
            "tls_client_cert": self.tls_cert,
            "tls_client_key": self.tls_key,
        }
        for path in filter(None, files.values()):
            path.open("rb").close()  # ssl would fail without naming the file
        return Security(**{name: str(path) for name, path in files.items() if path})


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process in the terminal.

    Processes started here inherit the deafness, and wait to be closed by us, where otherwise each
    would print a traceback.
    """
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _worker_template() -> Iterator[None]:
    """On Linux one process imports the libraries, and every worker is a copy of it."""
    import dask

    if sys.platform != "linux":
        yield
        return
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["distributed", _TASK_CODE])
    with _deaf_to_interrupts():
        forkserver.ensure_running()
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        yield


def _import_task_code() -> None:
    importlib.import_module(_TASK_CODE)


def _import_everywhere(client: Client) -> None:
    """All at once. Left to the first task, we, the scheduler and the workers would take turns."""
    from concurrent.futures import ThreadPoolExecutor

    from clonoshare.execution.worker_checks import check_workers

    check_workers(client)
    with ThreadPoolExecutor() as pool:
        pool.submit(client.run, _import_task_code, on_error="ignore")
        pool.submit(client.run_on_scheduler, _import_task_code)
        _import_task_code()


def _has_certificates(security: Security) -> bool:
    files = security.get_tls_config_for_role("client")
    return bool(files["ca_file"] and files["cert"])


def _check_security(address: str, security: Security) -> None:
    if not address.startswith("tls:"):
        if security.require_encryption:
            raise ClonoshareError(
                f"TLS was asked for, but {address} is not encrypted. Write the address with "
                "tls://, or leave out the TLS files."
            )
    elif not _has_certificates(security):
        raise ClonoshareError(
            f"The scheduler at {address} needs certificates. Give --tls-ca-file, --tls-cert and "
            "--tls-key, or set distributed.comm.tls in Dask's configuration."
        )
    else:
        try:
            security.get_connection_args("client")
        except OSError as error:
            raise ClonoshareError(
                f"The TLS files for {address} cannot be used ({error}). --tls-ca-file, --tls-cert "
                "and --tls-key must be PEM files, and the key must be that of the certificate."
            ) from error


def _greet(address: str, security: Security, wait: float) -> None:
    """A client's own timeout stops at the handshake: a port that stays silent holds it for ever."""
    import asyncio

    from distributed.core import rpc

    async def identity() -> dict[str, object]:
        arguments = security.get_connection_args("client")
        async with asyncio.timeout(wait + 1):
            async with rpc(address, connection_args=arguments, timeout=wait) as server:
                return await server.identity()

    if (kind := asyncio.run(identity())["type"]) != "Scheduler":
        raise ConnectionError(f"a {kind} answered")


def _reason(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    # Dask's own messages start with the repr of a connection.
    return str(error).rpartition(">: ")[2] or "no answer"


def _await_worker(client: Client, address: str, wait: float) -> None:
    if client.nthreads():
        return
    logging.getLogger("clonoshare").info("Waiting up to %g s for a worker to join.", wait)
    try:
        client.submit(int, pure=False).result(wait)  # a task, so that an adaptive cluster grows
    except TimeoutError:
        raise Failure(
            f"No worker joined the scheduler at {address} in {wait:g} s. Start one, or raise "
            "--wait."
        ) from None


@contextmanager
def _watching_cluster() -> Iterator[None]:
    """Turn a cluster's ways of failing into one message, and silence Dask's account of them."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    from clonoshare.execution.stalls import StalledError

    loggers = map(logging.getLogger, ("distributed", "distributed.client", "tornado"))
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    except StalledError as error:
        raise Failure(str(error)) from error
    except KilledWorker as error:
        raise Failure(
            "One task died with every worker that tried it, most likely for want of memory. Give "
            "each worker more memory or fewer threads, and run the command again."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise Failure(
            "The connection to the Dask scheduler was lost. Check that it is running, and run the "
            "command again."
        ) from error
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
