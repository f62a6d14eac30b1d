from contextlib import ExitStack

import pytest
from PIL import Image


@pytest.fixture
def open_image():
    """`Image.open`, whose files stay open until the test ends."""
    with ExitStack() as stack:
        yield lambda path: stack.enter_context(Image.open(path))
