# shellcheck shell=bash
# `./dev installs`: install in each supported way into a scratch folder, and use the result there.

INSTALL_WAYS=(prefix deb no_compiler wheel git_url no_gnuradio oldest)

# The sender for microcontrollers must come with every install, and compile. Argument: the command.
use_firmware() {
    local folder
    folder=$(mktemp -d -p "$scratch")
    quietly "$1" firmware "$folder" --packet-bytes 8 --esn0 0
    quietly gcc -std=c99 -shared -fPIC -Wl,--no-undefined -o "$folder/sender.so" "$folder"/*.c
    [[ -f $folder/twofaced_tx.c && -f $folder/twofaced_frame.c ]] || die "$1 lacks C files"
}

# Use an install as its owner would. Arguments: the prefix, its Python, the backend to expect.
use_install() {
    local prefix=$1 interpreter=$2 backend=$3
    quietly "$interpreter" -c "
import gr_twofaced
from gnuradio import twofaced
assert gr_twofaced.__file__.startswith('$prefix/'), gr_twofaced.__file__
assert twofaced.encoder_bb(4).backend() == '$backend'"
    quietly "$prefix/bin/gr-twofaced" demo
    use_firmware "$prefix/bin/gr-twofaced"
    # grcc has to find the blocks through what the doctor registers, in a home of this install's own.
    local -x HOME
    HOME=$(mktemp -d -p "$scratch")
    "$prefix/bin/gr-twofaced" doctor --register >/dev/null || [[ $backend == numpy ]] ||
        die "the doctor finds a problem: $("$prefix/bin/gr-twofaced" doctor)"
    quietly "$interpreter" "$(command -v grcc)" -o "$HOME" \
        "$prefix/share/gnuradio/examples/twofaced/bsc.grc"
    quietly "$interpreter" "$HOME/bsc.py"
}

use_prefix() {
    local -x PYTHONPATH
    PYTHONPATH=$(dirname "$(find "$1" -type d -name gr_twofaced)")
    use_install "$1" "$python" "$2"
}

cmake_build() {
    local folder=$1
    shift
    quietly cmake -S "$root" -B "$folder" -G "Unix Makefiles" "$@"
    quietly make -C "$folder" -j "$jobs"
}

check_prefix() {
    cmake_build cmake -DENABLE_CPP=ON -DCMAKE_INSTALL_PREFIX="$scratch/prefix"
    quietly make -C cmake install
    use_prefix "$scratch/prefix" cpp
    quietly cmake -S prefix/share/gnuradio/examples/twofaced/cpp -B app \
        -DCMAKE_PREFIX_PATH="$scratch/prefix"
    quietly cmake --build app
    quietly app/flowgraph
    quietly make -C cmake uninstall
    local left
    left=$(find prefix ! -type d)
    [[ -z $left ]] || die "uninstall left: $left"
}

check_deb() {
    cmake_build cmake -DENABLE_CPP=ON -DCMAKE_INSTALL_PREFIX=/usr
    quietly make -C cmake package
    dpkg-deb --extract cmake/gr-twofaced_*.deb unpacked
    [[ -d unpacked/usr/lib/python3/dist-packages/gr_twofaced ]] ||
        die "the .deb puts its packages where Debian's Python does not look"
    use_prefix "$scratch/unpacked/usr" cpp
}

check_no_compiler() {
    CC=/bin/false CXX=/bin/false cmake_build plain-build -DENABLE_CPP=OFF \
        -DCMAKE_INSTALL_PREFIX="$scratch/plain"
    quietly make -C plain-build install
    use_prefix "$scratch/plain" numpy
}

# Arguments: the venv's name, and what to install.
pip_install_beside_gnuradio() {
    local venv=$scratch/$1 where='import numpy; print(numpy.__file__)'
    "$python" -m venv --system-site-packages "$venv"
    quietly "$venv/bin/pip" install "$2"
    [[ $("$venv/bin/python" -c "$where") == "$("$python" -c "$where")" ]] ||
        die "pip replaced GNU Radio's numpy"
    use_install "$venv" "$venv/bin/python" cpp
}

wheel() {
    [[ -d wheels ]] || quietly "$bin/python" -m pip wheel --no-deps -w wheels "$root"
    echo "$scratch"/wheels/*.whl
}

check_wheel() {
    local file
    file=$(wheel)
    pip_install_beside_gnuradio from-wheel "${file}[ml]"
}

# This installs the last commit, not the working tree.
check_git_url() { pip_install_beside_gnuradio from-git "git+file://$root"; }

check_no_gnuradio() {
    local file refusal
    file=$(wheel)
    "$python" -m venv bare
    quietly bare/bin/pip install 'numpy>=2' "$file"
    quietly bare/bin/python -c "
import numpy, gr_twofaced as tf
assert numpy.__version__ >= '2'
x = numpy.arange(4096) % 17 == 0
for backend in ('numpy', 'cpp'):
    assert list(tf.encode([0, 1, 0, 0], 2, backend=backend)) == [0, 1, 1, 0]
    code = tf.MixedCode(0.9, 1024, backend=backend)
    frames = code.decode_frames(tf.hard_to_llr(code.encode(x), 0.01))
    assert (frames.bits == x).all() and frames.ok.all()"
    quietly bare/bin/gr-twofaced ber --code uncoded,paper,map,mixed --channel bsc --p 0.95 \
        --order 4 --points 0.02 --max-bits 200000 --csv bare.csv
    use_firmware bare/bin/gr-twofaced
    refusal=$(bare/bin/python -c 'from gnuradio import twofaced' 2>&1) || true
    [[ $refusal == *"need GNU Radio 3.10"* ]] || die "asking for a block gave: $refusal"
}

# The oldest versions that we name: those of Ubuntu 22.04. Its GNU Radio is not tried.
check_oldest() {
    local old=${OLDEST_PYTHON:-python3.10}
    local -x PYENV_VERSION=3.10 # pyenv runs only the version that is asked for
    if ! "$old" -c '' 2>/dev/null; then
        say "skipped, for want of Python 3.10: name one in OLDEST_PYTHON"
        return
    fi
    "$old" -m venv oldest
    quietly oldest/bin/pip install numpy==1.21.5 scipy==1.8.0 matplotlib==3.5.1 rich==11.2.0 \
        soundfile==0.10.3.post1 threadpoolctl==3.1.0 zfec
    local -x PYTHONPATH=$root/python PYTHONDONTWRITEBYTECODE=1
    local run=(quietly oldest/bin/python -m gr_twofaced) sent=$root/examples/bsc.grc name
    "${run[@]}" tx "$sent" old.cs16
    "${run[@]}" tx "$sent" old.wav --esn0 2
    sox old.wav old.flac
    for name in old.cs16 old.wav old.flac; do
        "${run[@]}" rx "$name" "$name.back" --plot old.png
        cmp "$sent" "$name.back"
    done
    "${run[@]}" pattern pattern.wav --frames 3 --frame-len 1024
    "${run[@]}" ber --recording pattern.wav --code uncoded,map,mixed
    "${run[@]}" ber --code uncoded,paper,map,mixed --points 0 --max-bits 2e4 --plot old.png
    "${run[@]}" ber --packets "$sent" --points 2 --max-bits 8000
    "${run[@]}" advise "$sent"
    "${run[@]}" firmware old-sender --packet-bytes 200 --esn0 2 --like "$sent" --record-bytes 20
    need_packages direwolf
    quietly gen_packets -B 9600 -r 48000 -o fsk.wav
    quietly gen_packets -B 1200 -o afsk.wav
    for name in fsk afsk; do "${run[@]}" ax25 $name.wav --modulation $name; done
}

run_installs() {
    need_packages make dpkg-dev file python3-rich python3-threadpoolctl
    python=$(gnuradio_python)
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch"
    # Nothing may come from the checkout's environment.
    unset GRC_BLOCKS_PATH PYTHONPATH XDG_STATE_HOME
    PATH=${PATH//"$bin:"/}
    if command -v ccache >/dev/null; then export CMAKE_CXX_COMPILER_LAUNCHER=ccache; fi
    local way
    for way in "${@:-${INSTALL_WAYS[@]}}"; do
        [[ " ${INSTALL_WAYS[*]} " == *" $way "* ]] || die "choose from: ${INSTALL_WAYS[*]}"
        say "install: $way"
        "check_$way"
    done
    say "every install that was tried works"
}
