"""`ckalloc memory PID`: the client's side of the control socket."""

import os
import re
import shutil
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import COMMAND, TIMEOUT, compile_program, environment, marker_line, run_command

pytestmark = pytest.mark.native("the command belongs to the build machine")

WAITING = "command/waiting.c"


def memory(pid, *words, **keywords):
    return run_command([COMMAND, "memory", pid, *words], **keywords)


@contextmanager
def waiting_program(*flags):
    with subprocess.Popen([COMMAND, "run", "--log=log", *flags, compile_program(WAITING)], env=environment(),
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            yield process.pid
        finally:
            process.kill()


@contextmanager
def listener_named_for(pid):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.settimeout(TIMEOUT)
        listener.bind(f"\0ckalloc.{pid}")
        listener.listen()
        yield listener


def ask_stand_in(words, answer):
    """Plays the server in this process. Returns the request and the command's result."""
    with listener_named_for(os.getpid()) as listener, ThreadPoolExecutor() as pool:
        result = pool.submit(memory, os.getpid(), *words)
        with listener.accept()[0] as connection:
            request = b""
            while request.count(b"\0") < 2 and (part := connection.recv(4096)):
                request += part
            connection.sendall(answer)
        return request, result.result()


def test_status_tells_done_from_found_from_refused():
    with waiting_program("--control") as pid:
        info, leaks, refused = (memory(pid, word) for word in ("info", "leaks", "nonsense"))
    assert (info.status, info.stderr) == (0, "") and re.match(r"total mallocs +2\n", info.stdout)
    assert leaks.status == 1 and f"waiting.c:{marker_line(WAITING, 'LOST')}" in leaks.stdout
    assert (refused.status, refused.stdout) == (2, "") and "nonsense" in refused.stderr


def test_a_file_is_named_from_the_askers_folder():
    Path("asker").mkdir()
    with waiting_program("--control") as pid:
        assert memory(pid, "display", "it's a list", cwd="asker").status == 0
    assert " 33 @ waiting.c" in Path("asker/it's a list").read_text()


@pytest.mark.parametrize("words, command", [(["trace", "on"], "trace on"), (["trace on"], "trace on"),
                                            (["tag", "a b", ""], "tag 'a b' ''")])
def test_request_and_a_long_answer(words, command):
    request, result = ask_stand_in(words, b"0" + b"line\n" * 100_000)
    assert request.decode() == f"{Path.cwd()}\0{command}\0"
    assert (result.status, result.stdout) == (0, "line\n" * 100_000)


@pytest.mark.parametrize("answer, message", [(b"", "hung up without an answer"), (b"?", "cannot read")])
def test_says_when_the_answer_is_unusable(answer, message):
    _, result = ask_stand_in(["info"], answer)
    assert result.status == 2 and message in result.stderr


def test_says_how_to_turn_control_on():
    with waiting_program() as pid:
        result = memory(pid, "info")
    assert result.status == 2 and "CKALLOC_CONTROL=on" in result.stderr


def test_sends_nothing_to_another_process_with_that_name():
    with waiting_program() as pid, listener_named_for(pid) as listener:
        result = memory(pid, "info")
        with listener.accept()[0] as connection:
            assert connection.recv(1) == b""
    assert result.status == 2 and f"is held by process {os.getpid()}" in result.stderr


def test_does_not_wait_for_a_stopped_process():
    with waiting_program("--control") as pid:
        os.kill(pid, signal.SIGSTOP)
        os.waitpid(pid, os.WUNTRACED)
        result = memory(pid, "trace", "on")
        os.kill(pid, signal.SIGCONT)
        assert memory(pid, "trace").stdout.split()[-1] == "off"
    assert result.status == 2 and f"kill -CONT {pid}" in result.stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to act as another user")
def test_says_that_a_process_is_another_users():
    # The other user may be unable to reach the build folder, so the command is started from its own.
    Path("open").mkdir()
    os.chmod("open", 0o755)
    os.chmod(shutil.copy(COMMAND, "open"), 0o755)
    with waiting_program("--control") as pid:
        result = run_command(["./ckalloc", "memory", pid, "info"], cwd="open", user=65534)
    assert (result.status, result.stdout) == (2, "") and "belongs to another user" in result.stderr


@pytest.mark.parametrize("words, message", [
    (["2147483647", "info"], "there is no process 2147483647"),
    (["server", "info"], "server: expected one process id"),
    (["0", "info"], "expected one process id"),
    (["12 13", "info"], "expected one process id"),
    (["2147483647"], "expected a process id and a command"),
    (["2147483647", "tag", "x" * 9000], "the command is too long"),
])
def test_refuses_with_the_cause(words, message):
    result = memory(*words)
    assert result.status == 2 and message in result.stderr
