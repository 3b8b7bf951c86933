"""Wakes one task when there is work for it."""

import trio


class Bell:
    """Any number of rings before the task runs are heard as one, which is what makes batches."""

    def __init__(self) -> None:
        self._rung = False
        self._waiter = trio.lowlevel.ParkingLot()

    def ring(self) -> None:
        if not self._rung:
            self._rung = True
            self._waiter.unpark_all()

    async def wait(self) -> None:
        if self._rung:
            await trio.lowlevel.checkpoint()
        else:
            await self._waiter.park()
        self._rung = False
