"""The clients for asyncio. Each runs its blocking twin in a thread, so that they keep the same promises."""

import asyncio
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial
from typing import Any, Self, TypeVar

from segd.clients.link import Unreachable
from segd.clients.producer import Producer
from segd.clients.subscriber import Subscriber
from segd.model.errors import SegdError
from segd.model.labels import Labels
from segd.wire import Event

T = TypeVar("T")

_SLICE = 0.1
"""The longest that the thread waits for an event at once, and so the longest that closing waits for it."""


class _Threaded:
    """Calls run one at a time, in the order in which they were made."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "segd-async")
        self._closed = False

    def _call(self, function: Callable[..., T], *arguments: Any, **options: Any) -> asyncio.Future[T]:
        if self._closed:
            raise SegdError(f"the {type(self).__name__} is closed")
        return asyncio.wrap_future(self._thread.submit(function, *arguments, **options))

    async def _end_with(self, last: Callable[[], None]) -> None:
        if not self._closed:
            done, self._closed = self._call(last), True
            self._thread.shutdown(wait=False)
            await asyncio.shield(done)


class AsyncProducer(_Threaded):
    """Takes the arguments of `Producer`, and has its methods as coroutines.

    async with segd.AsyncProducer() as producer:
        await producer.send("pump-1", 4.2)
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._producer = Producer(*arguments, **options)
        super().__init__()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind and issubclass(kind, asyncio.CancelledError | KeyboardInterrupt | Unreachable):
            self._producer.abort()
        await self.close()

    @property
    def acknowledged(self) -> int:
        return self._producer.acknowledged

    async def send(
        self,
        stream: str,
        value: Any | Mapping[str, Any],
        t: float | datetime | None = None,
        *,
        labels: Labels | None = None,
    ) -> None:
        await self._call(self._producer.send, stream, value, time.time() if t is None else t, labels=labels)

    async def send_many(self, stream: str, values: Any, t: Any = None, **options: Any) -> None:
        await self._call(self._producer.send_many, stream, values, t, **options)

    async def flush(self) -> None:
        await self._call(self._producer.flush)

    async def close(self) -> None:
        try:
            await self._end_with(self._producer.close)
        finally:
            self._producer.abort()

    async def abort(self) -> None:
        self._producer.abort()
        await self.close()


class AsyncSubscriber(_Threaded):
    """Takes the arguments of `Subscriber`, and connects on entry. Cancelling a wait loses no event.

    async with segd.AsyncSubscriber(types=["confirmed"]) as events:
        async for event in events:
            print(event["summary"])
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__()
        self._new = partial(Subscriber, *arguments, **options)
        self._subscriber: Subscriber | None = None
        self._next: asyncio.Future[Event | None] | None = None
        self._turn = asyncio.Lock()
        self.seq: int | None = options.get("after")
        """The last event that was yielded or filtered out: the `after` to resume from."""
        self.missed = 0

    async def __aenter__(self) -> Self:
        try:
            self._note_progress(await self._call(self._connected))
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        if (event := await self.receive()) is None:
            raise StopAsyncIteration
        return event

    async def receive(self, timeout: float = math.inf) -> Event | None:
        """The next event, or None if there is none in `timeout` seconds or the subscriber is closed."""
        deadline = time.monotonic() + timeout
        async with self._turn:
            while not self._closed:
                wait = min(_SLICE, max(0.0, deadline - time.monotonic()))
                self._next = self._next or self._call(lambda wait: self._connected().receive(wait), wait)
                # Unlike `await`, this leaves the future alone when it is cancelled.
                await asyncio.wait([self._next])
                done, self._next = self._next, None
                event = done.result()
                self._note_progress(self._connected())
                if event or time.monotonic() >= deadline:
                    return event
        return None

    async def close(self) -> None:
        await self._end_with(lambda: self._subscriber.close() if self._subscriber else None)

    def _connected(self) -> Subscriber:
        self._subscriber = self._subscriber or self._new()
        return self._subscriber

    def _note_progress(self, subscriber: Subscriber) -> None:
        self.seq, self.missed = subscriber.seq, subscriber.missed
