"""How far a sheet's cells reach.

The library holds a sheet as a full grid, so one stray cell can ask for more memory than there is,
and that ends the process. What a sheet says of its own size may be wrong, so its cells are counted.
"""

from dataclasses import dataclass, field

from ..packing.source import LimitError

# A workbook's grids may have so many cells, and so many more for each that is filled.
FREE_CELLS = 2_000_000
CELLS_PER_FILLED = 5


@dataclass
class Extent:
    """Rows and columns count from 1. `lowest` and `rightmost` are a cell's row and column."""

    sheet: str
    filled: int = 0
    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)
    columns: set[int] = field(default_factory=set)

    def add(self, row: int, column: int) -> None:
        self.filled += 1
        self.columns.add(column)
        if row >= self.lowest[0]:
            self.lowest = row, column
        if column >= self.rightmost[1]:
            self.rightmost = row, column

    @property
    def cells(self) -> int:
        return self.lowest[0] * self.rightmost[1]

    @property
    def excess(self) -> int:
        return self.cells - CELLS_PER_FILLED * self.filled

    @property
    def far_cell(self) -> str:
        """The last cell in the direction in which the sheet is emptier."""
        rows_filled = self.filled / len(self.columns)
        down = self.lowest[0] / rows_filled > self.rightmost[1] / len(self.columns)
        row, column = self.lowest if down else self.rightmost
        letters = ""
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{row}"


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def check_extents(origin: str, extents: list[Extent]) -> None:
    if sum(max(extent.excess, 0) for extent in extents) > FREE_CELLS:
        worst = max(extents, key=lambda extent: extent.excess)
        raise LimitError(
            f"{origin}, sheet {worst.sheet!r}: cell {worst.far_cell} stretches it to "
            f"{worst.cells:,} cells, too many for the {worst.filled:,} that are filled; "
            "delete what lies outside the table, or save the table as CSV"
        )
