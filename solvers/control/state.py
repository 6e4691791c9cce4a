"""All that an online policy may know in one slot."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class State:
    """All that a policy may know in one slot.

    Attributes
    ----------
    tables
        The present, as DataFrames; the problem's page lists them.
    parameters
        The instance's.
    memory
        The policy's own notes: one dict for the whole run, empty at first.
    rng
        A generator seeded for the run.
    """

    slot: int
    tables: Mapping[str, pd.DataFrame]
    parameters: Mapping[str, Any]
    memory: dict[Any, Any]
    rng: np.random.Generator
