// Text files in the encodings and line ends that editors use.
#pragma once

#include <string>

namespace weft::cli {

/// As UTF-8 with plain newlines. It may be UTF-8, or UTF-16 or UTF-32 that starts with a byte order mark or
/// an ASCII character. `name` is for errors, which are thrown. The path `-` is standard input.
std::string read_text_file(const std::string& path, std::string_view name, size_t most_bytes);

}  // namespace weft::cli
