#!/bin/sh
# Checks that what pip would choose on Windows and on both kinds of Mac needs no compiler.
# Nothing is installed. `make check-wheels` runs it.
set -eu

uv=${1:?usage: check-wheels.sh UV}
chosen=$(mktemp)
trap 'rm "$chosen"' EXIT

for platform in x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-apple-darwin; do
    for python in 3.11 3.13; do
        set -- pip compile --quiet --python-platform "$platform" --python-version "$python"
        # pip takes the newest release even if it has no wheel, so choose first and ask after.
        "$uv" "$@" pyproject.toml --extra s3 --extra singlecell >"$chosen"
        "$uv" "$@" --only-binary :all: - <"$chosen" >/dev/null
        echo "$platform, Python $python: every package has a wheel."
    done
done
