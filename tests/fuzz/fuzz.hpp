// libFuzzer's entry points. Each program includes this once, and defines the two functions that it declares.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "base/address.hpp"
#include "base/log.hpp"

namespace weft::fuzz {

/// Valid inputs to start from.
std::vector<Bytes> seeds();
void run(ByteView input);

inline void require(bool holds, std::string_view what) {
  if (holds) return;
  fmt::print(stderr, "does not hold: {}\n", what);
  std::abort();
}

inline Bytes bytes_of(std::string_view text) { return {text.begin(), text.end()}; }
inline std::string_view chars_of(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}
/// In an allocation of its own, where reading past its end is noticed.
inline Bytes isolated(ByteView bytes) { return {bytes.begin(), bytes.end()}; }
inline IpAddress address(std::string_view text) { return IpAddress::parse(text).value(); }

}  // namespace weft::fuzz

// NOLINTBEGIN(readability-identifier-naming, misc-definitions-in-headers)
/// Writes the seeds into the directory that WEFT_FUZZ_SEEDS names.
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  weft::or_throw(weft::log::set_level("error"));
  const char* directory = std::getenv("WEFT_FUZZ_SEEDS");
  if (directory == nullptr) return 0;
  for (size_t number = 0; const weft::Bytes& seed : weft::fuzz::seeds()) {
    std::ofstream(fmt::format("{}/seed-{}", directory, ++number)) << weft::fuzz::chars_of(seed);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  weft::fuzz::run({data, size});
  return 0;
}
// NOLINTEND(readability-identifier-naming, misc-definitions-in-headers)
