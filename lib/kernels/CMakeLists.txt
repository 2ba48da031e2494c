file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(twofaced-kernels STATIC ${sources})
target_include_directories(twofaced-kernels PUBLIC "${PROJECT_SOURCE_DIR}/lib")
target_link_libraries(twofaced-kernels PUBLIC hwy::hwy Threads::Threads)

# The kernels gain nothing from these instruction sets, and each costs a compilation.
set(skipped HWY_SSE2 HWY_SSSE3 HWY_AVX3_DL HWY_AVX3_ZEN4 HWY_AVX3_SPR HWY_AVX10_2
            HWY_SVE HWY_SVE2 HWY_SVE_256 HWY_SVE2_128 HWY_NEON_BF16 HWY_RVV)
include(CheckCXXSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES hwy::hwy)
set(CMAKE_REQUIRED_QUIET ON)
set(disabled 0)
foreach(target IN LISTS skipped)
    check_cxx_symbol_exists(${target} hwy/detect_targets.h HAVE_${target})
    if(HAVE_${target})
        string(APPEND disabled "|${target}")
    endif()
endforeach()
target_compile_definitions(twofaced-kernels PUBLIC "HWY_DISABLED_TARGETS=(${disabled})")
