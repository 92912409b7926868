import pytest

from tests.manual import python_blocks


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_examples_of_the_page_run():
    names = {}
    for block in python_blocks("tagging.rst"):
        exec(block, names)
    assert names["tfr"].freqs.tolist() == [12, 15]
    assert names["result"].epochs.ch_names == ["RESS 12Hz", "RESS 15Hz"]
