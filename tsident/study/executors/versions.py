"""Comparing a Dask cluster's versions with this run's, before it is sent any work.

Python and Dask come first, since nothing else can be trusted to travel until they agree. Every Dask process answers
a `versions` message by itself, in plain data.
"""

import asyncio
from typing import Any

from tsident.errors import RunError
from tsident.study.executors import remote


def check_scheduler(address: str, security: Any, seconds: float) -> None:
    """This needs a bare connection, because a client cannot even start on a scheduler that is much older."""
    from distributed.core import rpc
    from distributed.utils import LoopRunner

    async def ask() -> Any:
        async with rpc(address, timeout=seconds, connection_args=security.get_connection_args("client")) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), 2 * seconds)  # To connect, and then to answer.

    _require_same_dask(f"The Dask scheduler at {address}", LoopRunner().run_sync(ask))


def check_workers(client: Any, addresses: list[str]) -> None:
    """A worker that has left in the meantime is passed over."""
    reports = client.sync(client.scheduler.broadcast, msg={"op": "versions"}, workers=addresses, on_error="ignore")
    for address, report in reports.items():
        _require_same_dask(f"The Dask worker at {address}", report)

    for address, answer in client.run(remote.identity, workers=list(reports), on_error="return").items():
        who = f"The Dask worker at {address}"
        if isinstance(answer, OSError):
            continue
        if isinstance(answer, Exception):
            raise RunError(f"{who} lacks tsident, or has another version of it ({answer!r}). {remote.CURE}")
        remote.require_same(who, answer, remote.identity())


def _require_same_dask(who: str, report: dict[str, Any]) -> None:
    from distributed.versions import get_versions

    remote.require_same(who, _essentials(report), _essentials(get_versions()))


def _essentials(report: dict[str, Any]) -> dict[str, str]:
    packages = report["packages"]
    major_and_minor = ".".join(packages["python"].split(".")[:2])
    return {"Python": major_and_minor, "Dask": packages["dask"], "distributed": packages["distributed"]}
