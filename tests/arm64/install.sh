#!/usr/bin/env bash
# Unpack an ARM64 Python, its emulator, NumPy and numba into a folder, and write FOLDER/python to run them.
# It needs Debian but not root, and installs nothing on this machine.
#
#   install.sh FOLDER PYTHON      PYTHON is the environment whose versions of NumPy and numba are wanted.
set -euo pipefail
mkdir -p "$1"
folder=$(cd "$1" && pwd)
native=$2

# apt keeps lists of its own here, and believes that nothing is installed, so that it fetches every dependency.
mkdir -p "$folder/apt/lists/partial" "$folder/apt/archives/partial" "$folder/root"
: > "$folder/apt/status"
apt=(apt-get -qq -o "Dir::State=$folder/apt" -o "Dir::State::status=$folder/apt/status" -o "Dir::Cache=$folder/apt"
  -o APT::Architecture=arm64 -o "APT::Architectures=arm64,$(dpkg --print-architecture)" -o APT::Sandbox::User="$(id -un)")
"${apt[@]}" update
"${apt[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6
(cd "$folder/apt/archives" && "${apt[@]}" download "qemu-user-static:$(dpkg --print-architecture)")
for package in "$folder"/apt/archives/*.deb; do
  dpkg-deb --extract "$package" "$folder/root"
done
rm -r "$folder/apt"

version=$(readlink "$folder/root/usr/bin/python3")
wanted=$("$native" -m pip freeze | grep -E '^(numpy|numba|llvmlite)==')
"$native" -m pip install --quiet --disable-pip-version-check --upgrade --no-compile --target "$folder/wheels" \
  --only-binary :all: --python-version "${version#python}" \
  --platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 $wanted

# The CPU is AWS Graviton 2's and Ampere Altra's.
cat > "$folder/python" <<SCRIPT
#!/bin/sh
export PYTHONPATH="$folder/wheels" TSIDENT_CACHE_DIR="$folder/cache" NUMBA_CPU_NAME=neoverse-n1 NUMBA_CPU_FEATURES=
unset OPENBLAS_CORETYPE
exec "$folder/root/usr/bin/qemu-aarch64-static" -cpu neoverse-n1 -L "$folder/root" "$folder/root/usr/bin/python3" "\$@"
SCRIPT
chmod +x "$folder/python"
