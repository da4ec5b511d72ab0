cmake_minimum_required(VERSION 3.13)
project(scan CXX)

find_package(runpack 0.1 REQUIRED)

add_executable(scan scan.cpp)
target_link_libraries(scan runpack::runpack)

add_executable(scan_static scan.cpp)
target_link_libraries(scan_static runpack::static)
