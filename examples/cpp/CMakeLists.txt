cmake_minimum_required(VERSION 3.18)
project(twofaced-example C CXX)

find_package(gnuradio-twofaced REQUIRED)
add_executable(flowgraph flowgraph.cc)
target_link_libraries(flowgraph gnuradio::gnuradio-twofaced gnuradio::gnuradio-blocks)
