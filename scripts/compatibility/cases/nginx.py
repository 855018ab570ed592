"""Starts nginx with two forked workers on loopback, sends a bounded load, reloads it, and loads it again."""

import gzip
import hashlib
import os
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path

CLIENTS, REQUESTS = 4, 250


def client(port: int) -> str:
    digest = hashlib.sha256()
    for number in range(REQUESTS):
        path = ["/page.txt", f"/word/w{number}", "/proxied/page.txt", "/proxied/word/again"][number % 4]
        connection = HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
        response = connection.getresponse()
        body = response.read()
        connection.close()
        assert response.status == 200, f"{path} gave {response.status}"
        digest.update(gzip.decompress(body) if response.getheader("Content-Encoding") else body)
    return digest.hexdigest()


def load(port: int) -> None:
    with ThreadPoolExecutor(CLIENTS) as pool:
        print(*pool.map(client, [port] * CLIENTS), sep="\n")


def main() -> None:
    # nginx inherits a socket that already listens, so there is no port to guess and no start to wait for.
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setblocking(False)
    port = listener.getsockname()[1]
    template = Path(__file__).with_suffix(".conf").read_text()
    Path("nginx.conf").write_text(template.replace("PORT", str(port)))
    Path("page.txt").write_text("".join(f"line {number}\n" for number in range(1000)))
    server = subprocess.Popen(["nginx", "-p", os.getcwd(), "-c", "nginx.conf", "-e", "error.log"],
                              env={**os.environ, "NGINX": f"{listener.fileno()};"},
                              pass_fds=[listener.fileno()])
    try:
        load(port)
        server.send_signal(signal.SIGHUP)
        load(port)
    finally:
        server.send_signal(signal.SIGQUIT)
        print("nginx ended with", server.wait(60))
        print(*(line for line in Path("error.log").read_text().splitlines() if "[notice]" not in line))


main()
