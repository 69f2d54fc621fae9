"""What the caller of `read_code` says about a file."""

from dataclasses import dataclass

from leenb import _checks

# For each layout of a table: whether its first row is headings, and whether its first column is row numbers.
MARGINS = {
    "matrix": (False, False),
    "headings": (True, False),
    "row numbers": (False, True),
    "headings and row numbers": (True, True),
}
FIRST_POSITION = {"positions from 0": 0, "positions from 1": 1}
LAYOUTS = (*MARGINS, *FIRST_POSITION)


@dataclass
class Request:
    """The file's name, or "", and the other arguments of `read_code`, checked."""

    name: str
    q: int | None = None
    graph_only: bool = False
    assume_ring: bool = False
    lift: int | None = None
    transpose: bool = False
    layout: str | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        if self.q is not None:
            self.q = _checks.modulus(self.q)
        if self.lift is not None:
            self.lift = _checks.integer("lift", self.lift, 1, _checks.MAX_LENGTH)
        self.graph_only = _checks.flag("graph_only", self.graph_only)
        self.assume_ring = _checks.flag("assume_ring", self.assume_ring)
        self.transpose = _checks.flag("transpose", self.transpose)
        layouts = MARGINS if self.lift else LAYOUTS
        self.layout = _checks.choice("layout", self.layout, (None, *layouts))
        _checks.instance("variable", self.variable, str, type(None))

    @property
    def as_positions(self) -> bool:
        """Whether each row lists the columns of its ones."""
        return self.layout in FIRST_POSITION

    @property
    def as_it_stands(self) -> bool:
        """Whether the numbers are the entries of H, with no margin to drop and nothing to expand."""
        return self.lift is None and self.layout in (None, "matrix")
