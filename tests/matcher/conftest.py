import functools

import pytest

from tests.support.floor import Floor


@pytest.fixture(params=[False, True], ids=["live", "restored"])
def floor_of(request):
    return functools.partial(Floor, request.param)


@pytest.fixture
def floor(floor_of):
    return floor_of()
