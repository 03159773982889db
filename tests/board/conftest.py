import pytest

from tests.board.lasting_board import LastingBoard


@pytest.fixture
def board(tmp_path):
    """A simulated board with no firmware on it yet."""
    pytest.importorskip("pynq", reason="pynq needs numpy 1, which ends at Python 3.12")
    with LastingBoard(tmp_path).powered() as board:
        yield board
