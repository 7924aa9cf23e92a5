"""Lookup between the layers of different amplitudes."""

from collections.abc import Sequence

import numpy as np

from flutterdb.analysis.lookup import axis, gaps
from flutterdb.analysis.lookup.axis import ABSENT, DOUBTFUL, States
from flutterdb.analysis.lookup.layer import Layer
from flutterdb.model.arrays import Complexes, Floats

_BLOCK = 20_000


def look(
    layers: Sequence[Layer], amplitudes: Floats, name: str, loads: int, mach: Floats, k: Floats
) -> tuple[Complexes, States]:
    """Like `Layer.look`, with each mode at its own amplitude."""
    values = np.empty((len(k), loads, len(amplitudes)), dtype=complex)
    states = np.empty((len(k), len(amplitudes)), dtype=np.int8)
    nodes = np.array([layer.amplitude for layer in layers])
    order = np.arange(len(layers))
    if nodes[0] == 0:  # Q is even in amplitude, so it leaves 0 with no slope
        nodes, order = np.append(-nodes[:0:-1], nodes), np.append(order[:0:-1], order)
    cells = axis.cell_edges(nodes).searchsorted(amplitudes)
    for first in range(0, len(k), _BLOCK):
        part = slice(first, first + _BLOCK)
        found = [layer.look(name, loads, mach[part], k[part]) for layer in layers]
        stack, stack_states = (np.stack(column)[order] for column in zip(*found, strict=True))
        points = np.arange(stack.shape[1])[:, None]
        for m, cell in enumerate(cells):
            stencil, state = (each[cell] for each in axis.stencils(stack_states[..., m]))
            around = stack[stencil, points, :, m]  # [point, node, load]
            if name == "q":
                state = np.maximum(state, DOUBTFUL * gaps.steep(around[:, 1, :2], around[:, 2, :2]))
            # Mirrored layers shape the curve, but cannot stand in for a missing small-amplitude cell.
            states[part, m] = np.where(nodes[stencil[:, 1]] < 0, ABSENT, state)
            start, scale = axis.span(nodes[stencil])
            parts = axis.weights(nodes[stencil]) @ around.view(float)
            t = (amplitudes[m] - start) * scale
            cubic = axis.monotone(parts.swapaxes(0, 1), t[:, None])
            values[part, :, m] = np.ascontiguousarray(cubic).view(complex)
    return values, states
