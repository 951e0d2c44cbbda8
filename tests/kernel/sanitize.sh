#!/usr/bin/env bash
# Runs the kernel's tests on a build with AddressSanitizer and UndefinedBehaviorSanitizer.
# Needs GCC on Linux. The build goes to a temporary copy, and the one in the clone is left alone.
#
#     PYTHON=.venv/bin/python tests/kernel/sanitize.sh [pytest options]
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT

tar -C "$root" --exclude='*.so' --exclude=__pycache__ -cf - \
    ract_lib tests/conftest.py tests/kernel pyproject.toml |
    tar -C "$copy" -xf -
cd "$copy"

# Not through setup.py: its -O2 takes a minute with the sanitizers, and it forgives a failure.
include=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
gcc -shared -fPIC -std=gnu11 -Og -g1 -ffp-contract=off -Wall -Wextra -Werror -isystem "$include" \
    -DPy_LIMITED_API=0x030B0000 -fsanitize=address,undefined -fno-sanitize-recover=all \
    ract_lib/stats/kernel/src/*.c -o ract_lib/stats/kernel/_native.so -lm

# Python is not built with ASan, whose runtime must be loaded first; nor does it free all at exit.
LD_PRELOAD=$(gcc -print-file-name=libasan.so)
export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0:malloc_context_size=2 OMP_NUM_THREADS=1
"$python" -c 'import os, ract_lib.stats.kernel._native as built
assert os.path.samefile(built.__file__, "ract_lib/stats/kernel/_native.so"), built.__file__'
# `--capture=sys` lets a sanitizer's report through when it ends the process.
"$python" -m pytest -q --capture=sys -p no:cacheprovider tests/kernel \
    -k "not numpy and not failed_compile and not test_build" "$@"
