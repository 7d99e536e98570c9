# Lets `source` include the files that match the further arguments, as {"path", "content"} pairs.
# They are read when CMake configures, so that lint needs no build.
function(weft_embed source)
  get_filename_component(folder ${source} DIRECTORY)
  list(TRANSFORM ARGN PREPEND ${folder}/)
  file(GLOB paths CONFIGURE_DEPENDS RELATIVE ${CMAKE_SOURCE_DIR}/${folder} ${ARGN})
  set(pairs "")
  foreach(path ${paths})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/${path})
    file(SIZE ${CMAKE_SOURCE_DIR}/${folder}/${path} size)
    file(READ ${folder}/${path} bytes HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
    string(APPEND pairs "{\"${path}\", {\"${bytes}\", ${size}}},  // NOLINT\n")
  endforeach()
  file(CONFIGURE OUTPUT embedded/embedded_files.inc CONTENT "${pairs}" @ONLY)
  set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                                   INCLUDE_DIRECTORIES ${CMAKE_BINARY_DIR}/embedded)
endfunction()
