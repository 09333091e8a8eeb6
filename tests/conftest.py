import pytest
from helpers import Ivpe
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def ivpe(tmp_path):
    """The installed command, run in a folder of its own."""
    command = Ivpe(tmp_path)
    yield command
    command.end_all()
