"""A patient's place in a federation, as the page shows it."""

import re
from dataclasses import asdict
from typing import Any

from myofed_client.app.translation import LANGUAGES, in_all_languages, translate
from myofed_client.federation.enrolment import load_membership
from myofed_client.privacy.consent import load_movement_consent
from myofed_client.privacy.outbound import Departure, departures
from myofed_client.privacy.policy import load_policy
from myofed_client.store import DeviceStore
from myofed_shared.errors import MyofedError

_MOST_DEPARTURES = 100
# What is said of an update is put together from several entries of the catalogue.
_ADDED_CLAUSE = re.compile(r", (?=in a sum of at least |with noise multiplier )")


def federation_overview(store: DeviceStore) -> dict[str, Any]:
    left, movements = departures(store), load_movement_consent(store)
    lists = "agreed", "offered", "proposed", "withdrawn"
    return {
        "member": _member(store),
        "policy": asdict(load_policy(store)),
        "movements": {name: getattr(movements, name, ()) for name in lists},
        "log": {
            "departed": len(left),
            "updates": sum(each.noise_multiplier is not None for _, each in left),
            "departures": [_departure(*each) for each in left[-_MOST_DEPARTURES:]],
        },
    }


def _departure(when: str, sent: Departure) -> dict[str, Any]:
    words = {"what": in_all_languages(sent.what), "detail": _by_clause(sent.detail)}
    return {"time": when, "bytes": sent.size_bytes, **words}


def _by_clause(detail: str) -> dict[str, str]:
    clauses = _ADDED_CLAUSE.split(detail)
    return {name: ", ".join(_clause(each, name) for each in clauses) for name in LANGUAGES}


def _clause(text: str, language: str) -> str:
    """After a colon come the names of statistics, and one of them is also a movement's."""
    words, colon, names = text.partition(": ")
    return translate(f"{words}: …" if colon else words, language).replace("…", names)


def _member(store: DeviceStore) -> dict[str, str] | None:
    try:
        member = load_membership(store)
    except MyofedError:
        return None
    return {"name": member.name, "address": member.address}
