"""ccxt's side of the benchmarks, on the sandbox whose config is in TICKDESK_HOME.

Each job prints one line of JSON. Times are medians of batches, in nanoseconds a call.
"""

import json
import os
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from clients import krakenfutures, woofipro

BATCHES = 9
BATCH_NANOS = 20_000_000


def connect(name: str) -> Any:
    config = Path(os.environ["TICKDESK_HOME"]) / "config.toml"
    profile = tomllib.loads(config.read_text())["profiles"][name]
    return {"kraken": krakenfutures, "orderly": woofipro}[name](profile)


def nanos_each(work: Callable[[], object]) -> int:
    def batch(count: int) -> int:
        started = time.perf_counter_ns()
        for _ in range(count):
            work()
        return time.perf_counter_ns() - started

    count = 1
    while batch(count) < BATCH_NANOS:
        count *= 2
    return sorted(batch(count) for _ in range(BATCHES))[BATCHES // 2] // count


def account(name: str) -> object:
    totals = connect(name).fetch_balance()["total"]
    return {"equity": str(totals["USD" if name == "kraken" else "USDC"])}


def sign() -> object:
    client = connect("kraken")
    client.load_markets()

    def order() -> Any:
        more = {"clientOrderId": "0b1e7c2a-5d43-4f6e-9a18-3c7d2e9f4b60"}
        fields = client.create_order_request(
            "ETH/USD:USD", "limit", "buy", 0.5, 3100.5, more
        )
        return client.sign("sendorder", ["private"], "POST", fields)

    assert order()["headers"]["Authent"]
    return {"nanos": nanos_each(order)}


class Unheard:
    """Stands for the socket, on which nobody waits for the book."""

    def resolve(self, book: object, topic: object) -> None:
        pass


def book(file: str) -> object:
    # Imported here, so that they add nothing to the start time or the memory.
    import ccxt.pro  # type: ignore[import-untyped]
    import orjson

    streaming = ccxt.pro.woofipro()
    streaming.urls["api"] = {}
    streaming.set_markets(connect("orderly").load_markets())
    frame, socket = Path(file).read_text(), Unheard()
    nanos = nanos_each(lambda: streaming.handle_order_book(socket, orjson.loads(frame)))
    held = streaming.orderbooks["ETH/USDC:USDC"]
    return {"nanos": nanos, "bid": str(held["bids"][0][0]), "levels": len(held["bids"])}


def hold() -> object:
    """Has both accounts in memory until standard input ends."""
    clients = [connect(name) for name in ("kraken", "orderly")]
    balances = [client.fetch_balance() for client in clients]
    print(json.dumps({"accounts": len(balances)}), flush=True)
    return sys.stdin.read()


if __name__ == "__main__":
    jobs: dict[str, Callable[..., object]] = {
        job.__name__: job for job in (account, sign, book, hold)
    }
    print(json.dumps(jobs[sys.argv[1]](*sys.argv[2:])), flush=True)
