import pytest

from .life import Template


@pytest.fixture(scope="package")
def template(tmp_path_factory):
    return Template(tmp_path_factory.mktemp("lives"))
