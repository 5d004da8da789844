"""Trades on the sandbox with ccxt, a client that nobody here wrote.

After each step `tickdesk orders` must show what ccxt shows. Everything stays on loopback.
"""

import json
import os
import subprocess
import tempfile
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from clients import Profile, krakenfutures, woofipro

TICKDESK = Path(__file__).resolve().parents[2] / "target" / "debug" / "tickdesk"
PATIENCE_SECONDS = 20

# Id, side, price and size.
Order = tuple[str, str, Decimal, Decimal]


@contextmanager
def sandbox(home: Path) -> Iterator[dict[str, Profile]]:
    command = [str(TICKDESK), "sandbox", "--dir", str(home), "--still"]
    config = home / "config.toml"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not config.exists():
                assert server.poll() is None, "the sandbox stopped"
                assert time.monotonic() < deadline, "the sandbox wrote no config"
                time.sleep(0.02)
            yield tomllib.loads(config.read_text())["profiles"]
        finally:
            server.terminate()


def tickdesk_orders(home: Path, profile: str) -> list[Order]:
    output = subprocess.check_output(
        [str(TICKDESK), "orders", "-p", profile, "--json"],
        env={**os.environ, "TICKDESK_HOME": str(home)},
        timeout=PATIENCE_SECONDS,
    )
    return [
        (row["id"], row["side"], Decimal(row["price"]), Decimal(row["size"]))
        for row in json.loads(output)
    ]


def ccxt_orders(client: Any, symbol: str) -> list[Order]:
    return [
        (
            row["id"],
            row["side"],
            # ccxt leaves a Kraken order's price out of its own fields.
            Decimal(str(row["price"] or row["info"]["limitPrice"])),
            Decimal(str(row["amount"])),
        )
        for row in client.fetch_open_orders(symbol)
    ]


def trade(client: Any, home: Path, profile: str, currency: str) -> None:
    symbol = f"ETH/{currency}:{currency}"

    def both_show(expected: list[Order]) -> None:
        shown = ccxt_orders(client, symbol), tickdesk_orders(home, profile)
        assert shown == (expected, expected), (profile, shown, expected)

    assert symbol in client.load_markets()
    book = client.fetch_order_book(symbol)
    assert 3100 < book["bids"][0][0] < book["asks"][0][0] < 3150, book
    assert client.fetch_balance()["total"][currency] == 10000
    assert not [held for held in client.fetch_positions() if held["contracts"]]
    both_show([])

    order = client.create_order(symbol, "limit", "buy", 0.5, 3100)["id"]
    both_show([(order, "buy", Decimal(3100), Decimal("0.5"))])
    client.edit_order(order, symbol, "limit", "buy", 0.25, 3090)
    both_show([(order, "buy", Decimal(3090), Decimal("0.25"))])
    client.cancel_order(order, symbol)
    both_show([])

    client.create_order(symbol, "market", "sell", 0.5)
    held = [
        (row["symbol"], row["side"], row["contracts"])
        for row in client.fetch_positions()
    ]
    assert held == [(symbol, "short", 0.5)], held
    print(f"ccxt {client.id} agrees with tickdesk on {profile}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sandbox(Path(folder)) as profiles:
        trade(woofipro(profiles["orderly"]), Path(folder), "orderly", "USDC")
        trade(krakenfutures(profiles["kraken"]), Path(folder), "kraken", "USD")


if __name__ == "__main__":
    main()
