# Runs during `cmake --install`, when the programs exist and --prefix is known. install.cmake sets its inputs.
cmake_policy(VERSION 3.25)
foreach(folder bin share man)
  cmake_path(ABSOLUTE_PATH ${folder} BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
endforeach()
if(CMAKE_INSTALL_PREFIX MATCHES "^/usr/?$")
  set(settings /etc/weft)
else()
  set(settings "${CMAKE_INSTALL_PREFIX}/etc/weft")
endif()
file(MAKE_DIRECTORY "${drafts}")

macro(install_output folder name program)
  execute_process(COMMAND "${program}" ${ARGN} OUTPUT_FILE "${drafts}/${name}" COMMAND_ERROR_IS_FATAL ANY)
  file(INSTALL "${drafts}/${name}" DESTINATION "${folder}")
endmacro()

install_output("${man}/man1" weft.1 "${weft}" --manual)
install_output("${man}/man8" weftd.8 "${weftd}" --manual)
install_output("${share}/zsh/site-functions" _weft "${weft}" completion zsh)
# These two shells look for a file that is named after the program.
foreach(name weft weftd)
  install_output("${share}/bash-completion/completions" ${name} "${weft}" completion bash)
  install_output("${share}/fish/vendor_completions.d" ${name}.fish "${weft}" completion fish)
endforeach()

configure_file("${packaging}/weftd.service.in" "${drafts}/weftd.service" @ONLY)
file(INSTALL "${drafts}/weftd.service" DESTINATION "${CMAKE_INSTALL_PREFIX}/lib/systemd/system")
file(REMOVE_RECURSE "${drafts}")

# The operator's settings are never overwritten, and so are not among the files to remove either.
if(NOT EXISTS "$ENV{DESTDIR}${settings}/weftd.yaml")
  file(INSTALL "${packaging}/weftd.yaml" DESTINATION "${settings}")
  list(POP_BACK CMAKE_INSTALL_MANIFEST_FILES)
endif()
