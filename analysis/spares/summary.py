"""An allocation of spares as rows of text, which the terminal and the report both show."""

from revmeter.formats.fleet.wording import Rows, counted, number, percent

from .allocation import Allocation

_DIGITS = 9  # sums of money are not rounded


def sentence(result: Allocation) -> str:
    return (
        f"Carry {counted(sum(result.reserves), 'reserve unit')}, at a cost of "
        f"{number(result.cost, _DIGITS)}, for a reliability of {percent(result.reliability, 4)}."
    )


def reason(result: Allocation) -> str:
    if result.required_reliability is None:
        budget = number(result.budget or 0, _DIGITS)
        goal = f"No choice within the budget of {budget} is more reliable."
    else:
        goal = f"No cheaper choice reaches {percent(result.required_reliability, 6)}."
    return f"{goal} Without reserves the reliability is {percent(result.bare_reliability, 4)}."


def reserve_rows(result: Allocation) -> Rows:
    """What to buy, with a header: the name, number and cost of the elements that get reserves."""
    header, *rows = element_rows(result)
    bought = (row for row, count in zip(rows, result.reserves, strict=True) if count)
    return [row[:3] for row in (header, *bought)]


def element_rows(result: Allocation) -> Rows:
    """With a header."""
    rows: Rows = [
        ("Element", "Reserves", "Cost", "Fails alone", "Switch fails", "Fails with reserves")
    ]
    for each, n, fails in zip(
        result.elements, result.reserves, result.element_failures, strict=True
    ):
        chances = each.failure_probability, each.switch_failure, fails
        count = f"{n} (the most allowed)" if n == each.most_reserves else str(n)
        rows.append((each.name, count, number(n * each.cost, _DIGITS), *map(percent, chances)))
    return rows
