"""An item of the queue, as the queue server holds it, and what is to become of one that fails."""

from collections.abc import Mapping
from typing import Any

from kelvinlab.errors import NOT_SAFE

Item = Mapping[str, Any]

_KEYS_OF_AN_ITEM = ("item_type", "name", "args", "kwargs", "meta")
_MOST_ATTEMPTS = 2


def orders_of(item: Item) -> Mapping[str, Any]:
    """Its `item`, `lab`, `on_failure`, `not_before`, `attempt` and `estimate_s`, if it has them.

    They travel in the part of its metadata that the server copies into the run's start document.
    """
    meta = item.get("meta")
    orders = meta.get("queue_server") if isinstance(meta, Mapping) else None
    return orders if isinstance(orders, Mapping) else {}


def with_orders(item: Item, /, **orders: Any) -> dict[str, Any]:
    """As it is given to the server."""
    new = {key: item[key] for key in _KEYS_OF_AN_ITEM if key in item}
    stated = {key: order for key, order in orders.items() if order is not None}
    if stated:
        new["meta"] = {**item.get("meta", {}), "queue_server": {**orders_of(item), **stated}}
    return new


def id_of(item: Item) -> str:
    """One that was added before the server had it keeps the id that it was given then."""
    return orders_of(item).get("item") or item["item_uid"]


def experiment_of(item: Item) -> str:
    return item["name"].replace("_", "-")


def is_returned(item: Item) -> bool:
    """The server puts an item that failed back at the head of the queue, with its result."""
    return "result" in item


def never_began(item: Item) -> bool:
    """It was refused for another item's unsafe device, so it is not passed over."""
    return not item["result"]["run_uids"] and NOT_SAFE in item["result"]["msg"]


def attempt_of(item: Item) -> int:
    return orders_of(item).get("attempt", 1)


def after_failure(item: Item) -> str:
    """For one that was returned: "skip", "retry" or "halt"."""
    result = item["result"]
    if NOT_SAFE in result["msg"] or result["exit_status"] != "failed":
        return "halt"  # somebody must go and look, or has aborted it on purpose
    wanted = orders_of(item).get("on_failure", "halt")
    return "halt" if wanted == "retry" and attempt_of(item) >= _MOST_ATTEMPTS else wanted
