cmake_minimum_required(VERSION 3.18)
project(ring LANGUAGES CXX)

find_package(spoc 0.1 REQUIRED)

add_executable(ring ring.cc)
target_link_libraries(ring PRIVATE spoc::spoc)
