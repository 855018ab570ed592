"""The serving side of `ckalloc memory PID`: it always answers, and the program does not notice."""

import os
import random
import re
import socket
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from support import COMMAND, LIBRARY, TIMEOUT, compile_program, environment, marker_line, run_command

pytestmark = pytest.mark.native("the command belongs to the build machine")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to act as another user")

SERVER = "memory/server.c"
NOBODY = 65534


class Server:
    def __init__(self, **options):
        variables = environment({"LD_PRELOAD": LIBRARY}, **{"control": "on", **options})
        with open("stderr", "w") as stderr:
            self.process = subprocess.Popen([compile_program(SERVER)], env=variables, text=True,
                                            stderr=stderr, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.pid = int(self.process.stdout.readline())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def tell(self, *lines):
        for line in lines:
            print(line, file=self.process.stdin, flush=True)
            self.pid = int(self.process.stdout.readline())

    def finish(self, last_line=""):
        """Its status and stderr."""
        self.process.communicate(last_line, TIMEOUT)
        self.process.stdin = self.process.stdout = None
        return self.process.returncode, Path("stderr").read_text()

    def ask(self, *words, status=0):
        result = run_command([COMMAND, "memory", self.pid, *words])
        assert (result.status, result.stderr) == (status, "")
        return result.stdout

    def mallocs(self):
        return int(self.ask("info").split()[2])

    def connect(self):
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(TIMEOUT)
        connection.connect(f"\0ckalloc.{self.pid}")
        return connection

    def threads(self):
        return list(Path(f"/proc/{self.pid}/task").iterdir())


def test_growth_points_at_the_leaking_line():
    with Server() as server:
        server.tell("load")
        server.ask("mark")
        server.tell("load", "load")
        # A compiler that unrolls the loop makes several stacks of one line.
        grown = Counter()
        for size, line in re.findall(r"(?m)^(\d+) bytes in .*, server.c (\d+)", server.ask("growth")):
            grown[int(line)] += int(size)
        assert list(grown.items()) == [(marker_line(SERVER, "LEAKING"), 9600),
                                       (marker_line(SERVER, "CACHED"), 500)]
        assert server.finish() == (0, "")


def test_answers_while_threads_allocate():
    with Server() as server:
        server.tell("load", "busy")
        for command in ["info", "check", "leaks", "mark", "tag x", "growth", "display - full", "validate on",
                        "validate off", "limit 1G", "limit 0"] * 2:
            server.ask(command)
        assert server.ask("check") == "no packet is damaged\n"
        assert server.finish() == (0, "")


def test_a_forked_child_answers_for_itself():
    with Server() as server:
        parent = server.pid
        server.tell("load", "fork", "load", "fork", "load")
        assert server.pid != parent and server.mallocs() == 600
        server.pid = parent
        assert server.mallocs() == 200
        assert server.finish() == (0, "")


@pytest.mark.parametrize("line", ["close", "signals", "exec", pytest.param("setuid", marks=as_root),
                                  pytest.param("capabilities", marks=as_root)])
def test_answers_after_the_program_did_this(line):
    with Server() as server:
        server.tell(line, "load")
        assert server.mallocs() == 200
        assert server.finish() == (0, "")


@as_root
@pytest.mark.parametrize("line", ["setuid", "capabilities"])
def test_the_thread_keeps_no_right_that_the_program_gave_up(line):
    with Server() as server:
        server.tell(line)
        first, second = (re.findall(r"(?m)^(?:Uid|Gid|CapPrm|CapEff):.*", (thread / "status").read_text())
                         for thread in server.threads())
        assert first == second


def test_trace_goes_to_the_programs_stderr():
    with Server() as server:
        server.ask("trace on")
        server.tell("load")
        assert server.finish()[1].count("ckalloc ") == 200


def test_a_failed_check_is_told_only_to_the_asker():
    with Server() as server:
        server.tell("load", "damage")
        assert f"server.c:{marker_line(SERVER, 'CACHED')}" in server.ask("check", status=1)
        server.tell("damage")
        assert server.finish() == (0, "")


def test_without_control_there_is_no_thread_and_no_socket():
    with Server(control="off") as server:
        assert len(server.threads()) == 1
        assert f"@ckalloc.{server.pid}\n" not in Path("/proc/net/unix").read_text()


def test_changes_no_number_and_takes_no_descriptor():
    def observe(control):
        with Server(control=control, trace="full") as server:
            server.tell("load")
            for command in ["leaks", "tag x", "display - full"] if control == "on" else []:
                server.ask(command)
            server.tell("load")
            return sorted(os.listdir(f"/proc/{server.pid}/fd")), re.findall(r"#\d+", server.finish()[1])

    assert observe("on") == observe("off")


@pytest.mark.parametrize("lines", [[], ["fork"], pytest.param(["capabilities"], marks=as_root)], ids=str)
def test_the_process_ends_with_its_last_thread(lines):
    with Server(info="on") as server:
        server.tell(*lines)
        status, stderr = server.finish("leave\n")
        assert status == 0 and "total mallocs" in stderr


def ask_as(user, server):
    """The whole reply to `trace on`."""
    os.seteuid(user)
    try:
        connection = server.connect()
    finally:
        os.seteuid(0)
    return exchange(connection, b"/\0trace on\0")


def exchange(connection, request):
    with connection:
        try:
            connection.sendall(request)
            connection.shutdown(socket.SHUT_WR)
        except ConnectionError:
            pass  # a refusal may come first
        reply = b""
        try:
            while part := connection.recv(4096):
                reply += part
        except ConnectionResetError:
            pass  # after a refusal that left the request unread
        return reply


@as_root
def test_only_the_same_user_and_root_get_in():
    with Server() as server:
        assert ask_as(NOBODY, server) == b"2the process belongs to another user\n"
        server.tell("setuid")
        assert ask_as(NOBODY - 1, server).startswith(b"2") and server.ask("trace") == "off\n"
        assert ask_as(NOBODY, server) == b"0" and server.ask("trace") == "on\n"


def test_bad_requests_are_refused():
    noise = random.Random(1)
    requests = [b"", b"\0", b"\0\0", b"/\0info", b"x" * 100_000, b"/\0tag " + b"x" * 9000 + b"\0",
                b"/\0'\0", b"/\0%s%n\0", b"/\0packet " + b"f" * 99 + b"\0",
                *map(noise.randbytes, range(9, 999, 30))]
    with Server() as server:
        assert {exchange(server.connect(), request)[:1] for request in requests} == {b"2"}
        assert server.mallocs() == 0 and server.finish() == (0, "")


def test_abandoned_requests_harm_nothing():
    with Server() as server:
        server.tell(*["load"] * 50)
        with server.connect() as gone:
            gone.sendall(b"/\0display - full\0")
        with server.connect() as silent:
            silent.sendall(b"/\0inf")
            assert server.mallocs() == 10_000
        with server.connect() as deaf:
            deaf.sendall(b"/\0display - full\0")
            assert deaf.recv(1) == b"0"
            server.tell("load", "fork")
            assert server.finish() == (0, "")
