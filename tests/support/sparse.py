"""Small `sparse` instances on a lattice, so that distances and errors tie."""

from hypothesis import strategies as st

from crowdopt.instances import from_tables


@st.composite
def instances(draw, kinds=("knn", "idw", "ridge", "svr")):
    cells, place = range(draw(st.integers(1, 5))), st.integers(0, 2)
    value = st.sampled_from([0, 1, 2, 3, 5, 8.3, None])
    tables = {
        "cells": [{"cell": cell, "x": draw(place), "y": draw(place)} for cell in cells],
        "readings": [
            (t, cell, draw(value)) for t in range(draw(st.integers(1, 3))) for cell in cells
        ],
    }
    return from_tables(
        "sparse",
        tables,
        epsilon=draw(st.sampled_from([0.25, 0.5, 1, 2])),
        p=draw(st.sampled_from([1, 0.5, 0])),
        inference=draw(st.sampled_from(kinds)),
        neighbours=draw(st.integers(1, 3)),
    )
