import pytest

import telefate


@pytest.fixture(autouse=True)
def one_worker():
    with telefate.workers(1):
        yield
