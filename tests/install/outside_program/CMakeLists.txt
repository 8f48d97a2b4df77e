cmake_minimum_required(VERSION 3.18)
project(outside LANGUAGES CXX C)

find_package(gnuradio-slm 0.1 REQUIRED)
add_executable(outside main.cc)
target_link_libraries(outside PRIVATE gnuradio::gnuradio-slm)
