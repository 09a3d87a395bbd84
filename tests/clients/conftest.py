import pytest

from tests.clients.scripted import scripted_venue


@pytest.fixture
async def scripted():
    async with scripted_venue() as venue:
        yield venue
