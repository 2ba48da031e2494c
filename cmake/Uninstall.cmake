# Removes what the last install from this build folder wrote.
if(NOT EXISTS "${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt")
    message(FATAL_ERROR "Nothing was installed from this build folder.")
endif()
file(STRINGS "${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt" files ENCODING UTF-8)
foreach(file IN LISTS files)
    file(REMOVE "$ENV{DESTDIR}${file}")
    # Left behind with its bytecode, a package's folder would still import, as an empty package.
    if(file MATCHES "^(.*/(gr_twofaced|gnuradio/twofaced))/__init__\\.py$")
        file(REMOVE_RECURSE "$ENV{DESTDIR}${CMAKE_MATCH_1}")
    endif()
endforeach()
