"""What a worksheet holds, found before python-calamine reads it.

calamine returns an error as an empty cell, and builds the whole rectangle up to the last cell that is used.
"""

from dataclasses import dataclass, field

import numpy as np

from tradearea.ingest.unpacking import Unpacker

# Roughly the memory that a cell takes while it is read, without its text.
CELL_BYTES = 100


@dataclass
class Survey:
    """Rows and columns count from 0."""

    unpacker: Unpacker
    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    filled: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    # The cell with the largest rectangle between it and A1.
    farthest: tuple[int, int] = (0, 0)
    _reach: int = 0

    def add(self, row: int, column: int, characters: int = 0, error: str | None = None) -> None:
        self.unpacker.spend(CELL_BYTES + characters)
        self.rows.add(row)
        self.columns.add(column)
        self.filled += 1
        if (reach := (row + 1) * (column + 1)) > self._reach:
            self.farthest, self._reach = (row, column), reach
        if error:
            self.errors[row, column] = error

    def add_run(self, row: int, columns: range) -> None:
        """Neighbouring cells, none of them an error."""
        if columns:
            self.add(row, columns[-1])
            self.unpacker.spend(CELL_BYTES * (len(columns) - 1))
            self.columns.update(columns)
            self.filled += len(columns) - 1

    def add_all(self, rows: np.ndarray, columns: np.ndarray, characters: int) -> None:
        """Many cells at once, none of them an error."""
        if len(rows):
            last = np.argmax((rows + 1) * (columns + 1))
            self.add(int(rows[last]), int(columns[last]), characters)
            self.unpacker.spend(CELL_BYTES * (len(rows) - 1))
            self.rows.update(np.unique(rows).tolist())
            self.columns.update(np.unique(columns).tolist())
            self.filled += len(rows) - 1

    @property
    def area(self) -> int:
        return (max(self.rows) + 1) * (max(self.columns) + 1) if self.filled else 0
