"""`poc` instances at the settings of section IV of Han and Zhu."""

from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.options import Option
from .generator import Generator, Request, numbered

_MEAN_ARRIVALS = (30, 50, 30, 30, 40)
_BURST = (1.0, 2.0, 0.5)
_SHORTEST_WAIT, _LONGEST_WAIT, _LARGEST_OFFER = 100, 1000, 1000


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    phases = np.array(_BURST if request["burst"] else (1.0,))
    slots, kinds = request["slots"] or 10_000 * len(phases), request["types"]
    limits.require_at_most(limits.TABLE_ROWS, slots * kinds, "slots × types")
    load = request["load"] * phases[np.arange(slots) * len(phases) // slots]
    most = np.rint(2 * np.outer(load, np.resize(_MEAN_ARRIVALS, kinds))).astype(np.int64)
    counts = request.rng("arrivals").integers(0, most + 1)
    slot, kind = np.nonzero(counts)
    types, phones = numbered("type", kinds), numbered("p", request["phones"])
    tables = {
        "types": {
            "type": types,
            "utility": np.arange(1, kinds + 1),
            "rate": np.ones(kinds),
            "max_arrivals": most.max(axis=0),
        },
        "phones": {"phone": phones},
        "arrivals": {"slot": slot, "type": types[kind], "count": counts[slot, kind]},
        "offers": _offers(request, phones, slots),
    }
    return tables, {"slots": slots}


def _offers(request: Request, phones: np.ndarray, slots: int) -> dict[str, np.ndarray]:
    scale = request["offer_scale"]
    shortest, longest = (max(round(scale * wait), 1) for wait in (_SHORTEST_WAIT, _LONGEST_WAIT))
    shape = (slots // shortest + 2, len(phones))
    limits.require_at_most(limits.PAIRS, shape[0] * shape[1], "offers")
    waits = request.rng("waits").integers(shortest, longest + 1, shape)
    if request["first_offer"] == "random":
        waits[0] = waits[0] * request.rng("phases").random(len(phones))
    elif request["first_offer"] == "start":
        waits[0] = 0
    seconds = request.rng("seconds").integers(0, round(scale * _LARGEST_OFFER) + 1, shape)
    slot = waits.cumsum(axis=0)
    turn, phone = np.nonzero(slot < slots)
    order = np.argsort(slot[turn, phone], kind="stable")
    turn, phone = turn[order], phone[order]
    return {"slot": slot[turn, phone], "phone": phones[phone], "seconds": seconds[turn, phone]}


GENERATOR = Generator(
    _build,
    (
        Option("phones", int, 100, "the number of phones", minimum=0, maximum=1_000_000),
        Option("types", int, 4, "the number of request types", minimum=1, maximum=10_000),
        Option(
            "slots",
            int,
            None,
            "the number of slots (default: 10,000 a phase)",
            minimum=1,
            maximum=limits.SLOTS,
        ),
        Option("load", float, 1.0, "multiplies the arrival rates", minimum=0, maximum=1e6),
        Option("burst", bool, False, "three phases, at 1, 2 and 0.5 times the rates"),
        Option(
            "offer_scale",
            float,
            1.0,
            "multiplies the offers and the waits between them",
            positive=True,
            maximum=1e6,
        ),
        Option(
            "first_offer",
            str,
            "random",
            "a phone first offers at a random point of a wait, in slot 0, or after a whole wait",
            ("random", "start", "wait"),
        ),
    ),
    demo={"phones": 4, "types": 4, "slots": 200, "load": 0.05, "offer_scale": 0.05},
)
