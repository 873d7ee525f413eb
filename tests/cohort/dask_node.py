"""A Dask scheduler, or a worker for the scheduler at the given address, on 127.0.0.1 only.

Without an explicit host, Dask looks for an outward-facing address, and its HTTP server listens
on every interface even when there is no dashboard. A nanny would restart a killed worker.
"""

import asyncio
import sys

from distributed import Scheduler, Worker

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


async def serve(folder, address=None):
    if address:
        node = Worker(address, nthreads=1, local_directory=folder, **LOOPBACK)
    else:
        node = Scheduler(port=0, allowed_failures=1, **LOOPBACK)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
