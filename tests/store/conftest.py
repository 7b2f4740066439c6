import pytest

from support.stores import Copies, restated


@pytest.fixture
def store(any_store):
    return any_store


@pytest.fixture(scope="session")
def copies(request, tmp_path_factory):
    return Copies(tmp_path_factory.mktemp("stores"), lambda: request.getfixturevalue("postgres"))


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    return request.param


@pytest.fixture
def used(copies, database):
    """A store with levels and a restatement."""
    return copies.of(restated, database)
