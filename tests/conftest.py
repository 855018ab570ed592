"""Settings that hold for every test."""

import resource
import signal

import pytest

pytest.register_assert_rewrite("support")

import support  # noqa: E402 (must follow the line above)


def pytest_configure():
    # Children inherit both. Many programs abort on purpose, and a suite started in the background of a
    # shell would otherwise hand them an ignored SIGINT.
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("native")
    if marker and support.EMULATOR:
        pytest.skip("under an emulator: " + (marker.args[0] if marker.args else "needs a native run"))


@pytest.fixture(autouse=True)
def private_directory(tmp_path, monkeypatch):
    """Each test works in an empty folder, so relative paths are its own."""
    monkeypatch.chdir(tmp_path)
