#!/usr/bin/env bash
# Runs a Windows Python under Wine with these arguments, and first sets up whatever part of it is missing.
# It needs micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
home=${WINDOWS_HOME:-$root/.venv-windows}
packages=$home/python/Lib/site-packages

for program in wine micromamba x86_64-w64-mingw32-gcc; do
  if ! command -v "$program" >/dev/null; then
    echo "$program is not on the PATH. See docs/platforms.md." >&2
    exit 2
  fi
done

# Wine's own C runtime lacks functions that NumPy calls. It needs neither .NET nor a browser, and makes no menu entries.
export WINEPREFIX=$home/prefix WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe="
mkdir -p "$home"

shim=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
if [ ! -f "$shim" ]; then
  wine winecfg -v win10
  [ -f "$shim" ] || x86_64-w64-mingw32-gcc -shared -o "$shim" "$root/tests/windows/bcryptprimitives.c" -ladvapi32
fi

if [ ! -f "$home/python/python.exe" ]; then
  micromamba create --quiet --yes --prefix "$home/python" --platform win-64 --override-channels -c conda-forge python=3.11
fi

wanted=$(cat "$root/pyproject.toml" "$root/constraints.txt" | sha256sum)
if [ "$(cat "$home/installed" 2>/dev/null)" != "$wanted" ]; then
  # pip picks dependencies for the system that it runs on, whatever --platform says.
  [ -x "$home/tools/bin/uv" ] || { "${PYTHON:-python3}" -m venv "$home/tools" && "$home/tools/bin/pip" install --quiet uv; }
  (cd "$root" && "$home/tools/bin/uv" pip install --quiet --native-tls --python "$home/tools/bin/python" \
    --python-platform x86_64-pc-windows-msvc --python-version 3.11 --target "$packages" --constraint constraints.txt \
    ".[cluster]" hypothesis pytest)
  # The install gave the product's metadata. Its code is read from this clone.
  rm -rf "$packages"/{firesurrogate,_firesurrogate_packages.py,analyses,datagen,pipelines,registry,surrogates}
  echo "$wanted" >"$home/installed"
fi

# A network share, which Wine serves itself: it is another name for the drive C.
mkdir -p "$WINEPREFIX/dosdevices/unc/files"
ln -sfn "$WINEPREFIX/drive_c" "$WINEPREFIX/dosdevices/unc/files/team"
export WINDOWS_SHARE='\\files\team'

# torch's OpenMP would ask Wine for the processor's layout, which it does not know.
export KMP_AFFINITY=disabled
export PYTHONPATH="Z:$root" WINEPATH="Z:$home/python;Z:$home/python/Library/bin" OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
# Under Wine, Python starts only if its standard streams are pipes.
: | wine "$home/python/python.exe" "$@" 2>&1 | cat
