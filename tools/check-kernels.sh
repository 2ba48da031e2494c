# shellcheck shell=bash
# `./dev sanitize` and `./dev arm64`: the C++ tests in other builds, on each instruction set.

# Arguments: the build folder's name, and options for CMake.
build_kernel_tests() {
    local folder=$root/build/$1
    shift
    quietly cmake -S "$root" -B "$folder" -GNinja -DENABLE_CPP=ON -DTWOFACED_KERNELS_ONLY=ON "$@"
    quietly cmake --build "$folder" --parallel "$jobs"
}

run_sanitize() {
    local flags='-O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'
    build_kernel_tests sanitize -DCMAKE_BUILD_TYPE=None \
        "-DCMAKE_CXX_FLAGS=$flags -D_GLIBCXX_ASSERTIONS"
    "$root/build/sanitize/tests/test-kernels" --gtest_brief=1
}

# Unpack Debian's ARM64 libraries into a folder, without adding an architecture to the system.
fetch_arm64_libraries() {
    local folder=$1 runtime package
    local options=(-o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder/cache"
        -o Dir::State::Status=/dev/null -o APT::Architecture=arm64 -o APT::Architectures=arm64)
    mkdir -p "$folder/lists/partial" "$folder/cache"
    apt-get "${options[@]}" update -qq || say "apt-get update failed; using the lists at hand"
    runtime=$(apt-cache "${options[@]}" depends libhwy-dev | grep -om1 'libhwy1\w*')
    (cd "$folder" && quietly apt-get "${options[@]}" download libhwy-dev "$runtime" libgtest-dev)
    for package in "$folder"/*.deb; do
        dpkg-deb --extract "$package" "$folder"
    done
}

run_arm64() {
    command -v apt-get >/dev/null || die "this check takes its cross tools from Debian's packages"
    need_packages g++-aarch64-linux-gnu qemu-user
    local libraries=$root/build/arm64-libraries
    [[ -d $libraries/usr ]] || fetch_arm64_libraries "$libraries"
    local cmake_dir=$libraries/usr/lib/aarch64-linux-gnu/cmake
    build_kernel_tests arm64 -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CXX_FLAGS=-Werror \
        "-Dhwy_DIR=$cmake_dir/hwy" "-DGTest_DIR=$cmake_dir/GTest"
    qemu-aarch64 -L /usr/aarch64-linux-gnu "$root/build/arm64/tests/test-kernels" --gtest_brief=1
}
