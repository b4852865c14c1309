"""No command's answer depends on how its table is repeated, cut up, ordered, widened or saved."""

import numpy as np
import pytest

from tests.formats.file_forms import FORMS, PACKED_AND_TYPED

from .tables import CASES, CHANGES, differences, saved

pytestmark = pytest.mark.slow
SEEDS = range(2)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_that_of_the_clean_table(revmeter, tmp_path, name, seed):
    case, rng = CASES[name], np.random.default_rng(seed)
    head, *rows = case.make(rng)
    clean = case.answer(revmeter, tmp_path, [saved(tmp_path, [head, *rows])])
    for change in CHANGES:
        tables = enumerate(change(rng, head, rows))
        files = [saved(tmp_path, table, f"{change.__name__}-{i}.csv") for i, table in tables]
        assert differences(case.answer(revmeter, tmp_path, files), clean) == {}, files


@pytest.mark.parametrize(
    "name", ["fit by marks", "life", "plan by days", "plan's services", "import"]
)
def test_every_form_of_file_gives_the_clean_answer(revmeter, tmp_path, name):
    case = CASES[name]
    rows = case.make(np.random.default_rng(0))
    clean = case.answer(revmeter, tmp_path, [saved(tmp_path, rows)])
    forms = {**FORMS, **PACKED_AND_TYPED}
    # This form is for names with their units in brackets.
    del forms["unit row"]
    for form, write in forms.items():
        content = write([[None if cell == "" else cell for cell in row] for row in rows])
        (tmp_path / "export").write_bytes(content.encode() if isinstance(content, str) else content)
        found = case.answer(revmeter, tmp_path, ["export"])
        # The names of the usage and the value are as the header spells them.
        named = ".usage", ".value", ".defining_parameter", ".limits."
        assert all(key.startswith(named) for key in differences(found, clean)), form
