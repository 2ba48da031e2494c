# shellcheck shell=bash
# The set-up behind ./dev: system packages, .venv and the build. Expects $root, $bin and $jobs.

DEBIAN_PACKAGES=(
    gnuradio gnuradio-dev g++ cmake ninja-build pkg-config git pybind11-dev libhwy-dev libgtest-dev
    python3-dev python3-venv python3-scipy python3-matplotlib gir1.2-gtk-3.0 sox
    python3-soundfile
)
# The decoders that AX.25 is compared with, and the compiler for the firmware's target.
TEST_PACKAGES=(direwolf gr-satellites gcc-arm-none-eabi libnewlib-dev)

say() { echo "dev: $*" >&2; }

die() {
    say "$@"
    exit 1
}

# Install those of the named Debian packages that are missing.
need_packages() {
    command -v apt-get >/dev/null || return 0
    local package missing=() sudo=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing with apt-get (it may take minutes): ${missing[*]}"
    if ((EUID)); then
        command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi
    # One unreachable third-party source should not stop an install from the others.
    "${sudo[@]}" apt-get update -qq >&2 || say "apt-get update failed; using the lists at hand"
    quietly "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -o DPkg::Lock::Timeout=300 install -y --no-install-recommends "${missing[@]}"
}

# Print the interpreter that imports GNU Radio, which is often not the first python3 on PATH.
gnuradio_python() {
    local python
    for python in ${PYTHON:-} $(type -ap python3) /usr/bin/python3; do
        [[ $python != "$bin"/* ]] || continue
        if "$python" -c 'from gnuradio import gr' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    return 1
}

# As need_packages, but leave a GNU Radio from source or conda alone: a second would clash with it.
need_packages_beside_gnuradio() {
    local package packages=() foreign=
    if ! dpkg -s gnuradio &>/dev/null && gnuradio_python >/dev/null; then foreign=1; fi
    for package in "$@"; do
        [[ $foreign && ($package == gnuradio* || $package == gr-*) ]] || packages+=("$package")
    done
    need_packages "${packages[@]}"
}

install_system() {
    need_packages_beside_gnuradio "${DEBIAN_PACKAGES[@]}"
    gnuradio_python >/dev/null && command -v cmake >/dev/null ||
        die "no cmake, or no python3 that imports GNU Radio (set PYTHON to name one). Install:
    GNU Radio 3.10, Python 3.10 or later with venv, and CMake 3.18 or later;
    for the C++ backend also GNU Radio's headers, the pybind11 that it was built with,
    a C++17 compiler, Highway 1.0.4 or later, and GoogleTest."
}

make_venv() {
    local python
    python=$(gnuradio_python)
    say "making .venv on $python"
    "$bin/python" -c 'from gnuradio import gr; import pip' 2>/dev/null ||
        "$python" -m venv --clear --system-site-packages "$root/.venv"
    "$bin/python" "$root/tools/requirements.py" >"$root/.venv/requirements.txt"
    quietly "$bin/python" -m pip install -r "$root/.venv/requirements.txt"
    local site
    site=$("$bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    echo "$root/python" >"$site/gr_twofaced.pth"
    printf '#!/bin/sh\nexec "%s" -m gr_twofaced "$@"\n' "$bin/python" >"$bin/gr-twofaced"
    chmod +x "$bin/gr-twofaced"
    grep -q GRC_BLOCKS_PATH "$bin/activate" ||
        echo "export GRC_BLOCKS_PATH=\"$root/grc\${GRC_BLOCKS_PATH:+:\$GRC_BLOCKS_PATH}\"" >>"$bin/activate"
}

# Run a command, and show its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || die "$* failed:"$'\n'"$output"
}

build() {
    if [[ ! -f $root/build/configured ]]; then
        say "building (a few minutes, once)"
        local options=(-DTWOFACED_DEVELOP=ON "-DPython_EXECUTABLE=$bin/python")
        if command -v ninja >/dev/null; then options+=(-GNinja); fi
        if command -v ccache >/dev/null; then options+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache); fi
        rm -f "$root/build/CMakeCache.txt"
        quietly cmake -S "$root" -B "$root/build" "${options[@]}"
        touch "$root/build/configured"
    fi
    quietly cmake --build "$root/build" --parallel "$jobs"
}

setup() {
    local stamp
    # Two builds at once would corrupt the folder.
    mkdir -p "$root/build"
    exec 9>"$root/build/lock"
    if command -v flock >/dev/null; then flock 9; fi
    stamp="$root $(cat "$root/pyproject.toml" "$root/tools/setup.sh" | cksum)"
    if [[ $(cat "$root/.venv/stamp" 2>/dev/null) != "$stamp" ]] ||
        ! "$bin/python" -c 'import gnuradio' 2>/dev/null; then
        install_system
        make_venv
        rm -f "$root/build/configured"
        echo "$stamp" >"$root/.venv/stamp"
    fi
    build
    exec 9>&-
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
    export PATH=$bin:$PATH
}
