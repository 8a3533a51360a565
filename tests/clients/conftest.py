import pytest

from tests.support import duckcop_command


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's here")
    duckcop_command("build-extension", "-o", folder)
    return folder
