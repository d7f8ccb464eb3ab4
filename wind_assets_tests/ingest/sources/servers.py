"""Real PostgreSQL and MariaDB, and rclone as an S3 or SFTP server, on loopback and with made-up logins."""

import io
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from wind_assets_tests.stand_ins import HOST, free_port, wait_until

PASSWORD = "p@ss/w0rd#of:the%41farm"


class Postgres:
    def __init__(self, directory):
        self.directory, self.port = Path(directory), free_port()
        self.url = f"postgresql://farm:${{SCADA_PASSWORD}}@{HOST}:{self.port}/postgres"
        (password := self.directory / "password").write_text(PASSWORD)
        self._call(
            "initdb", "-N", "-A", "scram-sha-256", "--pwfile", password, "-U", "farm", self.directory / "data"
        )

    def _call(self, program, *arguments, check=True):
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        # PostgreSQL refuses to run as root.
        user = "postgres" if os.geteuid() == 0 else None
        subprocess.run(
            [programs / program, *arguments], user=user, cwd="/", stdout=subprocess.DEVNULL, check=check
        )

    def start(self):
        settings = f"-h {HOST} -p {self.port} -k {self.directory} -F -c timezone=Pacific/Auckland"
        self._call(
            "pg_ctl", "-D", self.directory / "data", "-o", settings, "-l", self.directory / "log", "start"
        )

    def stop(self):
        self._call("pg_ctl", "-D", self.directory / "data", "-m", "fast", "stop", check=False)

    def execute(self, statement, rows=None):
        """Run a statement, which may COPY the rows."""
        import psycopg2

        login = {"host": HOST, "port": self.port, "user": "farm", "password": PASSWORD, "dbname": "postgres"}
        with closing(psycopg2.connect(**login)) as connection, connection, connection.cursor() as cursor:
            if rows is not None:
                return cursor.copy_expert(statement, io.StringIO(rows.to_csv(index=False, header=False)))
            cursor.execute(statement)
            return cursor.description and cursor.fetchall()


@contextmanager
def postgres():
    with tempfile.TemporaryDirectory() as directory:
        if os.geteuid() == 0:
            shutil.chown(directory, "postgres")
        server = Postgres(directory)
        try:
            server.start()
            yield server
        finally:
            server.stop()


class MariaDb:
    """The database `plant`, in a zone far from UTC. `execute` acts as its administrator."""

    def __init__(self, directory):
        self.socket, self.port = f"{directory}/socket", free_port()
        self.url = f"mysql://farm:${{SCADA_PASSWORD}}@{HOST}:{self.port}/plant"

    def execute(self, statement, rows=None):
        import pymysql

        login = {"unix_socket": self.socket, "user": "root", "database": "plant", "autocommit": True}
        with pymysql.connect(**login) as connection, connection.cursor() as cursor:
            cursor.execute("SET time_zone = '+00:00'")
            if rows is not None:
                return cursor.executemany(statement, rows.astype(object).to_numpy().tolist())
            cursor.execute(statement)
            return cursor.fetchall()


@contextmanager
def mariadb():
    with tempfile.TemporaryDirectory() as directory:
        server, data = MariaDb(directory), Path(directory, "data")
        options = ["--no-defaults", f"--datadir={data}", "--innodb-log-file-size=4M", "--skip-name-resolve"]
        options += ["--user=root"] * (os.geteuid() == 0)
        install = [
            "mariadb-install-db",
            *options,
            "--auth-root-authentication-method=normal",
            "--skip-test-db",
        ]
        subprocess.run(install, stdout=subprocess.DEVNULL, check=True)
        (data / "plant").mkdir()
        options += [f"--bind-address={HOST}", f"--port={server.port}", f"--socket={server.socket}"]
        options += ["--default-time-zone=+12:00", "--userstat"]
        with subprocess.Popen(["/usr/sbin/mariadbd", *options], stderr=subprocess.DEVNULL) as process:
            try:
                wait_until(Path(server.socket).exists, 60, "MariaDB", pause=0.05)
                server.execute(f"GRANT SELECT ON plant.* TO farm@'{HOST}' IDENTIFIED BY '{PASSWORD}'")
                yield server
            finally:
                process.kill()


@contextmanager
def rclone(protocol, folder, *options):
    """Serve the folder, and yield the port. The server's own files go beside the folder."""
    assert shutil.which("rclone"), "Install rclone, as .ci/run does."
    port, own = free_port(), folder.parent / "rclone"
    command = ["rclone", "serve", protocol, folder, "--addr", f"{HOST}:{port}", "--dir-cache-time", "0s"]
    command += ["--read-only", "--config", "", "--cache-dir", own, *options]

    def listens():
        with suppress(OSError), socket.create_connection((HOST, port)):
            return True

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(listens, 60, "rclone", pause=0.05)
            yield port
        finally:
            server.kill()
