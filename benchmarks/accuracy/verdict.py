"""A row for each problem, and whether the rows together keep the promise."""

from dataclasses import dataclass, field

HEADER = (
    " seed family     dim wavelengths accuracy    error error/accuracy    cells iterations"
    " seconds warnings"
)


@dataclass
class Row:
    seed: int
    family: str
    dimension: int
    wavelengths: float
    accuracy: float
    error: float | None = None
    estimated_error: float | None = None
    cells: int | None = None
    iterations: int | None = None
    seconds: float = 0
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None

    @property
    def ratio(self) -> float:
        """The error over the request. Infinite without an answer."""
        return float("inf") if self.error is None else self.error / self.accuracy

    @property
    def estimate(self) -> float | None:
        """The estimated error over the true one."""
        if self.estimated_error is None or not self.error:
            return None
        return self.estimated_error / self.error


def header(check: bool) -> str:
    return HEADER + " estimate/error" * check


def line(row: Row, check: bool) -> str:
    def cell(value: float | None, width: int, form: str) -> str:
        return ("-" if value is None else format(value, form)).rjust(width)

    return (
        f"{row.seed:5} {row.family:10} {row.dimension:3} {row.wavelengths:11.1f} "
        f"{row.accuracy:8.1e} {cell(row.error, 8, '.1e')} {row.ratio:14.3f} "
        f"{cell(row.cells, 8, 'd')} {cell(row.iterations, 10, 'd')} {row.seconds:7.1f} "
        f"{len(row.warnings):8}"
        + f" {cell(row.estimate, 14, '.2f')}" * check
        + (f"  FAILED: {' '.join(row.failure.split())}" if row.failure else "")
    )


def verdict(rows: list[Row], check: bool) -> list[tuple[bool, str]]:
    """Each criterion: whether it is met, and what was measured."""
    count, worst = len(rows), max(rows, key=lambda row: row.ratio)

    def share(hits: list[bool], percent: int, what: str) -> tuple[bool, str]:
        text = f"{sum(hits)} of {count} ({sum(hits) / count:.0%}) {what}; {percent}% must"
        return 100 * sum(hits) >= percent * count, text

    criteria = [
        share([row.failure is None for row in rows], 100, "converge"),
        share([row.ratio <= 1 for row in rows], 95, "are under the request"),
        (worst.ratio <= 2, f"the worst, seed {worst.seed}, is {worst.ratio:.2f} of it; 2 may be"),
        share([0.2 <= row.ratio <= 1 for row in rows], 50, "lie between a fifth of it and it"),
    ]
    if check:
        close = [1 / 3 <= (row.estimate or 0) <= 3 for row in rows]
        criteria.append(share(close, 100, "estimate their error within a factor of 3"))
    return criteria
