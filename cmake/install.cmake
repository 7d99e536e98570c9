# What `cmake --install` puts beside the programs.
install(FILES README.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC)
install(FILES packaging/weft.sysusers DESTINATION lib/sysusers.d RENAME weft.conf)
install(CODE "
  set(weft \"$<TARGET_FILE:weft>\")
  set(weftd \"$<TARGET_FILE:weftd>\")
  set(packaging \"${CMAKE_SOURCE_DIR}/packaging\")
  set(drafts \"${CMAKE_BINARY_DIR}/installing\")
  set(bin \"${CMAKE_INSTALL_BINDIR}\")
  set(share \"${CMAKE_INSTALL_DATADIR}\")
  set(man \"${CMAKE_INSTALL_MANDIR}\")")
install(SCRIPT cmake/install_generated.cmake)
