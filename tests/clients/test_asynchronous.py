import asyncio
import time

import numpy as np
import pytest

import segd
from tests.harness import free_ports, steps


def test_a_change_goes_round_without_blocking_the_loop(daemon):
    addresses = {key: daemon.settings[key] for key in ("publish", "control")}

    async def main():
        async with segd.AsyncSubscriber(**addresses, stream="async/*", types=["confirmed"]) as events:
            assert await events.receive(0) is None
            async with segd.AsyncProducer(addresses["control"]) as producer:
                await asyncio.gather(
                    *(producer.send("async/1", x, t) for t, x in enumerate(steps(0, length=200)))
                )
                await producer.send_many("async/1", steps(9, length=200), start=200, rate=1)
                await producer.flush()
                assert producer.acknowledged == 400
            flushed = asyncio.create_task(asyncio.to_thread(daemon.flush))
            # Waits are cancelled all the time, and the event still comes.
            for _ in range(30_000):
                try:
                    event = await asyncio.wait_for(anext(events), 0.001)
                    break
                except TimeoutError:
                    continue
            await flushed
            assert (event["index"], event["t"], events.seq) == (200, 200, event["seq"])
        assert [event async for event in events] == []
        with pytest.raises(segd.SegdError, match="closed"):
            await producer.send("async/1", 1.0)

    asyncio.run(main())


def test_with_no_daemon_the_loop_runs_on_and_a_cancelled_producer_lets_go():
    nowhere = f"tcp://127.0.0.1:{free_ports(1)[0]}"

    async def stuck():
        async with segd.AsyncProducer(nowhere, capacity=10) as producer:
            await producer.send_many("s", np.zeros(100))

    async def main():
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(stuck(), 0.2)
        with pytest.raises(segd.Unreachable):
            async with segd.AsyncSubscriber(nowhere, nowhere, timeout=0.1):
                pass

    began = time.monotonic()
    asyncio.run(main())
    assert time.monotonic() - began < 30  # The producer's own timeout is 60.


@pytest.mark.parametrize("options", [{"rate": 5}, {"start": 0, "rate": 0}, {"t": [1], "start": 0, "rate": 1}])
def test_a_rate_goes_with_a_start_and_without_times(daemon, options):
    with segd.Producer(daemon.settings["control"]) as producer, pytest.raises(segd.InputError, match="rate"):
        producer.send_many("unsent", [1], **options)
