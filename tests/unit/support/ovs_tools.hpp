// Runs Open vSwitch's own programs, which are the reference for the codecs and the connections.
#pragma once

#include <gtest/gtest.h>

#include <cstdio>
#include <filesystem>
#include <fstream>

#include "base/bytes.hpp"
#include "base/text.hpp"

namespace weft::testing_ovs {

/// Returns both output streams. A command that fails, or is missing, fails the test.
inline std::string shell(const std::string& command) {
  std::string output;
  FILE* pipe = popen(("PATH=$PATH:/usr/sbin; { " + command + "; } 2>&1").c_str(), "r");
  for (int next = 0; (next = fgetc(pipe)) != EOF;) output.push_back(static_cast<char>(next));
  EXPECT_EQ(pclose(pipe), 0) << command << "\n" << output;
  while (output.ends_with('\n')) output.pop_back();
  return output;
}

class ScratchFolder {
 public:
  ScratchFolder() : path_(std::filesystem::temp_directory_path() / "weft-ovs-XXXXXX") {
    EXPECT_NE(mkdtemp(path_.data()), nullptr);
  }
  ~ScratchFolder() { std::filesystem::remove_all(path_); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

/// OpenFlow messages, as ovs-ofctl reads them.
inline std::string ofp_parse(ByteView messages) {
  const ScratchFolder folder;
  const std::string file = folder.path() + "/messages";
  std::ofstream(file).write(reinterpret_cast<const char*>(messages.data()), std::ssize(messages));
  return shell("ovs-ofctl ofp-parse " + file);
}

}  // namespace weft::testing_ovs
