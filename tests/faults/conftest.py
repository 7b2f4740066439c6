import pytest

from support.stores import Copies


@pytest.fixture(scope="session")
def copies(request, tmp_path_factory):
    return Copies(tmp_path_factory.mktemp("faults"), lambda: request.getfixturevalue("postgres"))
