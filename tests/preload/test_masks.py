"""A trap reaches ckalloc whatever the program blocks or ignores."""

import signal

import pytest

from support import ABORTED, kinds_and_lines, marker_line, run_case

SOURCE = "faults/masked.c"
WAYS = ["by_sigprocmask", "by_sigblock", "by_sigsetmask", "by_sighold", "by_sigset", "by_syscall", "ignored",
        "inherited", "inherited_in_c11", "by_attribute", "in_handler", "in_fault_handler", "in_suspension",
        "in_timer", "in_context", "from_the_start"]


@pytest.fixture(params=WAYS)
def way(request):
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGSEGV] * (request.param == "from_the_start"))
    yield request.param
    signal.pthread_sigmask(signal.SIG_SETMASK, before)


def test_an_overflow_gets_its_line(way):
    result, findings = run_case(SOURCE, way, 16, 16, leaks="off")
    assert result.status == ABORTED
    assert kinds_and_lines(findings) == [("high-guard", marker_line(SOURCE, "STORE"))]


@pytest.mark.native("only x86-64 traps on a packet's own bytes")
def test_a_correct_store_to_a_watched_packet_goes_through(way):
    result, findings = run_case(SOURCE, way, 10, 9, leaks="off", watch=1)
    assert (result.status, result.stdout, findings) == (0, "", [])
