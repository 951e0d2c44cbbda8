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
    ract_lib tests/conftest.py tests/kernel pyproject.toml setup.py README.md LICENSE |
    tar -C "$copy" -xf -
cd "$copy"

sanitizers="-fsanitize=address,undefined -fno-sanitize-recover=all"
CC=gcc CFLAGS="$sanitizers -g1 -Wall -Wextra -Werror" LDFLAGS="$sanitizers" \
    "$python" setup.py --quiet build_ext --inplace
# A failed compile does not fail setup.py, and the tests would then pass on NumPy alone.
ls ract_lib/stats/kernel/_native*.so

# Python is not built with ASan, whose runtime must be loaded first; nor does it free all at exit.
# `--capture=sys` lets a sanitizer's report through when it ends the process.
LD_PRELOAD=$(gcc -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 OMP_NUM_THREADS=1 \
    "$python" -m pytest -q --capture=sys -p no:cacheprovider -k "not numpy" tests/kernel "$@"
