import pytest

from proofs import combinations
from proofs.index import HERE, PAGES, THEORIES, theory


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_generated_page_is_current(path):
    assert path.read_text(encoding="utf-8") == PAGES[path](), "run: python proofs/index.py"


def test_the_table_of_combinations_is_current():
    written = combinations.PAGE.read_text(encoding="utf-8")
    assert written == combinations.page(), "run: python -m proofs.combinations"


def test_no_theory_and_no_theorem_of_the_paper_is_left_out():
    files = {path.stem.removeprefix("test_") for path in HERE.glob("test_*.py")}
    assert files == {"paper", *THEORIES.split()}
    assert [row[0] for row in theory("paper")[1][:26]] == [
        f"test_theorem_{i}" for i in range(1, 27)
    ]
