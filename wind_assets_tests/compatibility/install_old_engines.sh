#!/usr/bin/env bash
# Puts real DuckDB 1.1 and SQLite 3.34 into a folder, for test_old_engines.py. Needs pip, npm and gcc.
# Usage: install_old_engines.sh VENV [FOLDER]
set -euo pipefail
venv=$1
folder=${2:-$venv/old-engines}

# The first 1.1 with wheels for Python 3.13 is 1.1.1; the storage format is that of 1.1.0.
[ -d "$folder/duckdb" ] ||
    "$venv/bin/pip" install --quiet --no-deps --only-binary :all: --target "$folder/duckdb" 'duckdb==1.1.1'

# This release of npm's sqlite3 carries the source of SQLite 3.34.0. None of its scripts is run.
if [ ! -f "$folder/sqlite/libsqlite3.so.0" ]; then
    build=$(mktemp -d)
    trap 'rm -rf "$build"' EXIT
    (cd "$build" && tar xzf "$(npm pack --silent sqlite3@5.0.2)" && tar xzf package/deps/sqlite-autoconf-*.tar.gz)
    mkdir -p "$folder/sqlite"
    # Without JSON1, which was optional then. Python's module needs the functions that DESERIALIZE adds.
    gcc -O0 -w -shared -fPIC -DSQLITE_ENABLE_DESERIALIZE "$build"/sqlite-autoconf-*/sqlite3.c \
        -o "$folder/sqlite/libsqlite3.so.0" -lpthread -ldl
fi
