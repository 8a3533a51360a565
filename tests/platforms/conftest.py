import functools
import shutil

import pytest

from duckcop.bindings.native import EXTENSION_FILE, portable_extension
from duckcop.bindings.native.build import build_extension
from duckcop.compiler.cache import CHECKSUM_BYTES
from duckcop.compiler.target import PLATFORMS, Target


@pytest.fixture(scope="session")
def is_quick(request):
    """A run that leaves out the slow tests builds for one level of each processor."""
    return "not slow" in request.config.getoption("markexpr")


@pytest.fixture(scope="session")
def extension_for(is_quick, tmp_path_factory):

    @functools.cache
    def built(platform):
        path = tmp_path_factory.mktemp(platform) / EXTENSION_FILE
        if not is_quick:
            return shutil.copy(portable_extension(platform), path)
        level = next(level for level in PLATFORMS[platform].levels if level.rank < 4)
        content = build_extension([Target(PLATFORMS[platform], level)], portable=True)
        path.write_bytes(content + bytes(CHECKSUM_BYTES))
        return path

    return built
