# What goes where: into a wheel, or into a prefix with a CMake package, `uninstall` and a .deb.

if(SKBUILD)
    set(python_dir .)
    set(data_dir "${SKBUILD_DATA_DIR}/share")
else()
    if(NOT HAVE_BLOCKS)
        # GNUInstallDirs needs a compiler to choose this, and nothing goes there.
        set(CMAKE_INSTALL_LIBDIR lib)
    endif()
    include(GNUInstallDirs)
    set(data_dir "${CMAKE_INSTALL_DATADIR}")
    set(GR_PYTHON_DIR "" CACHE STRING "Folder for Python packages, relative to the prefix")
    set(python_dir "${GR_PYTHON_DIR}")
    if(NOT python_dir)
        execute_process(
            COMMAND "${Python_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/python_dir.py"
                    "${CMAKE_INSTALL_PREFIX}"
            OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
    endif()
endif()

install(DIRECTORY python/gnuradio python/gr_twofaced DESTINATION "${python_dir}"
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN *.so EXCLUDE)
install(DIRECTORY firmware tables DESTINATION "${python_dir}/gr_twofaced/shipped")
foreach(module _kernels _blocks)
    if(TARGET ${module})
        set_target_properties(${module} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
        install(TARGETS ${module} DESTINATION "${python_dir}/gr_twofaced")
    endif()
endforeach()
install(DIRECTORY grc/ DESTINATION "${data_dir}/gnuradio/grc/blocks")
install(DIRECTORY examples/ DESTINATION "${data_dir}/gnuradio/examples/twofaced"
        PATTERN *.py EXCLUDE)
if(SKBUILD)
    return()
endif()

install(FILES README.md LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DOCDIR}")

get_filename_component(packages "${python_dir}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH packages_from_bin "${CMAKE_INSTALL_FULL_BINDIR}" "${packages}")
configure_file(cmake/gr-twofaced.in gr-twofaced @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/gr-twofaced" TYPE BIN)

if(HAVE_BLOCKS)
    include(CMakePackageConfigHelpers)
    set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-twofaced")
    install(DIRECTORY include/ TYPE INCLUDE)
    install(TARGETS gnuradio-twofaced EXPORT targets)
    install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-twofacedTargets.cmake
            DESTINATION "${package_dir}")
    write_basic_package_version_file(gnuradio-twofacedConfigVersion.cmake
                                     COMPATIBILITY AnyNewerVersion)
    install(FILES cmake/gnuradio-twofacedConfig.cmake
                  "${PROJECT_BINARY_DIR}/gnuradio-twofacedConfigVersion.cmake"
            DESTINATION "${package_dir}")
endif()

add_custom_target(uninstall "${CMAKE_COMMAND}" -P "${CMAKE_CURRENT_LIST_DIR}/Uninstall.cmake")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "gr-twofaced maintainers")
set(CPACK_PACKAGE_DESCRIPTION "GNU Radio blocks, a Python library and the gr-twofaced command.")
set(CPACK_PACKAGING_INSTALL_PREFIX "${CMAKE_INSTALL_PREFIX}")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python3-matplotlib, python3-rich, python3-scipy, python3-soundfile, python3-threadpoolctl")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-zfec")
include(CPack)
