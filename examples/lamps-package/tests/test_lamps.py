import pytest

from kelvinlab.compliance import Compliance, experiments_of


@pytest.mark.parametrize("name", experiments_of("lamps"))
class TestLamps(Compliance):
    pass
