# Each file is one libFuzzer program, linked to the layer that starts its name.
find_package(GTest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source ${sources})
  cmake_path(GET source STEM name)
  string(REGEX MATCH "^[a-z]+" layer ${name})
  add_executable(fuzz_${name} ${source})
  target_include_directories(fuzz_${name} PRIVATE . ../unit)
  target_link_libraries(fuzz_${name} PRIVATE weft_${layer} GTest::gtest)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  list(APPEND fuzzers fuzz_${name})
endforeach()
target_link_libraries(fuzz_store_backups PRIVATE weft_net)
target_link_libraries(fuzz_site_files PRIVATE weft_cli)
target_compile_definitions(fuzz_site_files PRIVATE WEFT_CHECKOUT="${PROJECT_SOURCE_DIR}")
add_custom_target(fuzzers DEPENDS ${fuzzers})

# Coverage guides the fuzzers through the code that reads input. Elsewhere it would only slow the unit tests.
foreach(layer base wire model respond metadata site store south api cli)
  target_compile_options(weft_${layer} PRIVATE -fsanitize=fuzzer-no-link)
endforeach()
