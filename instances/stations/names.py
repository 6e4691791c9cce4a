"""Station names that differ only in how they were typed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...models.core.labels import as_label, label_key

# Between digits these tell stations apart: 1.1 is not 11.
_LOOSE = re.compile(r"(?<![0-9])[\s._]+|[\s._]+(?![0-9])")


def exact_key(name: Any) -> str:
    """What an instance tells ids apart by; empty for a blank."""
    label = as_label(name)
    return "" if label is None else label_key(label)


def loose_key(name: Any) -> str:
    """A name without case, full stops, spacing or the width of its letters."""
    text = label_key(unicodedata.normalize("NFKC", exact_key(name))).casefold()
    return _LOOSE.sub("", text) or text


def match_names(names: Sequence[Any], listed: Sequence[Any]) -> list[int]:
    """Each name's place among the listed ones, or -1. A loose match must be the only one."""
    exact = {exact_key(name): k for k, name in enumerate(listed)}
    keys = [loose_key(name) for name in listed]
    counts = Counter(keys)
    loose = {key: k for k, key in enumerate(keys) if counts[key] == 1}
    return [exact.get(exact_key(name), loose.get(loose_key(name), -1)) for name in names]
