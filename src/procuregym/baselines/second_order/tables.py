"""Tables by period whose shapes differ, read for a whole batch of states at once."""

from collections.abc import Sequence

import numpy as np

from procuregym.envs.core.arrays import Array, Floats
from procuregym.envs.core.jit import compiled


class Tables:
    """One table of rows and columns for each of periods 1, 2, ..., all in one block of memory."""

    def __init__(self, shapes: Sequence[tuple[int, ...]]) -> None:
        self._shapes = np.array(shapes, np.int64)
        self._starts = np.append(0, np.cumsum(self._shapes.prod(axis=1)))
        self._cells = np.zeros(self._starts[-1])

    def __getitem__(self, period: int) -> Floats:
        cells = self._cells[self._starts[period - 1] : self._starts[period]]
        return cells.reshape(tuple(self._shapes[period - 1]))

    def __setitem__(self, period: int, table: Array) -> None:
        self[period][:] = table

    def read(self, periods: Array, rows: Array, columns: Array) -> Floats:
        """Linear between columns and beyond them. A missing period or row is the nearest one."""
        return _read(self._cells, self._starts, self._shapes, periods, rows, columns)


@compiled(nogil=True)
def _read(
    cells: Floats, starts: Array, shapes: Array, periods: Array, rows: Array, columns: Array
) -> Floats:
    values = np.empty(len(periods))
    for k in range(len(periods)):
        table = min(max(periods[k] - 1, 0), len(shapes) - 1)
        height, width = shapes[table, 0], shapes[table, 1]
        left = min(max(int(columns[k]), 0), width - 2)
        cell = starts[table] + min(rows[k], height - 1) * width + left
        values[k] = cells[cell] + (columns[k] - left) * (cells[cell + 1] - cells[cell])
    return values
