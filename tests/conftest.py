"""Settings that hold for every test."""

import resource
import signal
import socket
from fnmatch import fnmatch

import pytest

pytest.register_assert_rewrite("support")

import support  # noqa: E402 (must follow the line above)

# The parts that scripts/test has stages for, as patterns of test ids without their folder.
NOT_LIBRARY = ["test_command*", "test_compat.py*", "test_docs.py*", "test_install.py*",
               "test_report_command.py*", "test_runners.py*", "test_unit.py*san-*",
               "test_oldest_glibc.py*", "test_benchmark.py*"]
QUICK = ["test_unit.py*plain-*", "test_bugs.py*", "test_structure.py*", "test_trace.py*", "test_options.py*"]
PARTS = {"library": lambda test: not any(fnmatch(test, pattern) for pattern in NOT_LIBRARY),
         "quick": lambda test: any(fnmatch(test, pattern) for pattern in QUICK)}


def pytest_addoption(parser):
    parser.addoption("--part", choices=PARTS, help="run only this part of the tests")


def pytest_collection_modifyitems(config, items):
    if config.option.part:
        items[:] = [item for item in items if PARTS[config.option.part](item.nodeid.split("/", 1)[1])]


def pytest_configure():
    # Children inherit these. Many programs abort on purpose, and a suite started in the background of a
    # shell, or by nohup, would otherwise hand them an ignored SIGINT or SIGHUP.
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda number, frame: None)
    # No accept or read waits for ever on a program that failed.
    socket.setdefaulttimeout(support.TIMEOUT)


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("native")
    if marker and support.EMULATOR:
        pytest.skip("under an emulator: " + (marker.args[0] if marker.args else "needs a native run"))


@pytest.fixture(autouse=True)
def private_directory(tmp_path, monkeypatch):
    """Each test works in an empty folder, so relative paths are its own."""
    monkeypatch.chdir(tmp_path)
