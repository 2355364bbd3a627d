"""Run an example on loopback, in a process of its own and with a database of its own."""

import os
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest


class Server:
    """`arguments` are Python's, with `{port}` for the port."""

    def __init__(self, folder, arguments):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/"
        self.file, self.first_state = folder / "live.db", folder / "first.db"
        self.command = [
            sys.executable,
            *(str(a).replace("{port}", str(self.port)) for a in arguments),
        ]
        self.environment = os.environ | {"EXAMPLE_DB": str(self.file)}

    def start(self):
        self.process = subprocess.Popen(self.command, env=self.environment)
        for _ in range(3000):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            assert self.process.poll() is None, "the server stopped"
            time.sleep(0.02)
        self.stop()
        pytest.fail("the server did not start")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def reset(self):
        """Put the database back as it was at the first call."""
        files = [self.first_state, self.file]
        source, target = files if self.first_state.exists() else reversed(files)
        with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
            one.backup(other)

    def sql(self, query):
        with closing(sqlite3.connect(self.file)) as connection:
            return connection.execute(query).fetchall()
