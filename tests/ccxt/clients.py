"""ccxt's clients, pointed at a sandbox profile and at nothing else."""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ccxt  # type: ignore[import-untyped]
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

Profile = dict[str, Any]


def confined(client: Any) -> Any:
    hosts = {urlsplit(url).hostname for url in client.urls["api"].values()}
    assert hosts == {"127.0.0.1"}, hosts
    client.session.trust_env = False
    # Its pauses would only slow a run that stays far below the venue's limits.
    client.enableRateLimit = False
    return client


def secret(profile: Profile) -> str:
    return Path(profile["secret"]["file"]).read_text().strip()


def krakenfutures(profile: Profile) -> Any:
    client = ccxt.krakenfutures(
        {"apiKey": profile["api_key"], "secret": secret(profile)}
    )
    root = profile["rest_url"]
    client.urls["api"] = {
        "public": f"{root}/derivatives/api/",
        "private": f"{root}/derivatives/api/",
        "charts": f"{root}/api/charts/",
        "history": f"{root}/api/history/",
    }
    return confined(client)


def woofipro(profile: Profile) -> Any:
    client = ccxt.woofipro(
        {"accountId": profile["account_id"], "secret": secret(profile)}
    )
    seed = client.base58_to_binary(client.secret.removeprefix("ed25519:"))
    public = Ed25519PrivateKey.from_private_bytes(seed).public_key()
    client.apiKey = client.binary_to_base58(public.public_bytes_raw())
    client.urls["api"] = {"public": profile["rest_url"], "private": profile["rest_url"]}
    client.options["sandboxMode"] = True
    return confined(client)
