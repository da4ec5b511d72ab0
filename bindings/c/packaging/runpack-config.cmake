# Defines runpack::runpack, the shared library, and runpack::static.
if(NOT TARGET runpack::runpack)
  get_filename_component(runpack_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

  add_library(runpack::runpack SHARED IMPORTED)
  set_target_properties(runpack::runpack PROPERTIES
    IMPORTED_LOCATION "${runpack_prefix}/lib/@SHARED@"
    INTERFACE_INCLUDE_DIRECTORIES "${runpack_prefix}/include")

  add_library(runpack::static STATIC IMPORTED)
  set_target_properties(runpack::static PROPERTIES
    IMPORTED_LOCATION "${runpack_prefix}/lib/librunpack_c.a"
    INTERFACE_INCLUDE_DIRECTORIES "${runpack_prefix}/include"
    INTERFACE_LINK_LIBRARIES "pthread;${CMAKE_DL_LIBS};m")
endif()
