file(GLOB sources CONFIGURE_DEPENDS *.cc)

# The bindings hold their own copy of these objects, so a wheel needs no library search path.
add_library(twofaced-blocks OBJECT ${sources})
target_include_directories(twofaced-blocks PUBLIC "${PROJECT_SOURCE_DIR}/include")
target_link_libraries(twofaced-blocks PUBLIC twofaced-kernels gnuradio::gnuradio-runtime
                                             gnuradio::gnuradio-fec)
# Parsing GNU Radio's headers takes most of the time, so parse them once.
set_target_properties(twofaced-blocks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

if(NOT SKBUILD)
    add_library(gnuradio-twofaced SHARED $<TARGET_OBJECTS:twofaced-blocks>)
    target_link_libraries(gnuradio-twofaced PRIVATE twofaced-kernels
                          PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
    target_include_directories(gnuradio-twofaced INTERFACE $<INSTALL_INTERFACE:include>)
    target_compile_features(gnuradio-twofaced INTERFACE cxx_std_17)
    set_target_properties(gnuradio-twofaced PROPERTIES VERSION ${PROJECT_VERSION}
                          SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()
