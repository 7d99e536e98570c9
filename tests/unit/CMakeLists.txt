find_package(GTest REQUIRED)

# Each folder is one test program, linked to the layer that starts its name: wire_bgp/ tests src/wire.
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM folders CMakeLists.txt support)
foreach(folder ${folders})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  string(REGEX MATCH "^[a-z]+" layer ${folder})
  add_executable(test_${folder} ${sources})
  target_include_directories(test_${folder} PRIVATE .)
  # Test code gains nothing from the optimiser and compiles twice as fast without it.
  target_compile_options(test_${folder} PRIVATE -O0)
  target_link_libraries(test_${folder} PRIVATE weft_${layer} GTest::gmock GTest::gtest_main)
  add_test(NAME ${folder} COMMAND test_${folder} WORKING_DIRECTORY ${CMAKE_SOURCE_DIR})
endforeach()
