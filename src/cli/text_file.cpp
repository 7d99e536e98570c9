#include "cli/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <cstdio>
#include <memory>
#include <system_error>

namespace weft::cli {
namespace {

std::string read_bytes(const std::string& path, std::string_view name, size_t most_bytes) {
  const auto unreadable = [&] {
    return std::runtime_error(
        fmt::format("cannot read {}: {}", name, std::generic_category().message(errno)));
  };
  const std::unique_ptr<FILE, int (*)(FILE*)> opened(path == "-" ? nullptr : fopen(path.c_str(), "rb"),
                                                     fclose);
  FILE* file = path == "-" ? stdin : opened.get();
  if (file == nullptr) throw unreadable();
  std::string bytes(most_bytes + 1, '\0');
  bytes.resize(fread(bytes.data(), 1, bytes.size(), file));
  if (ferror(file) != 0) throw unreadable();
  if (bytes.size() > most_bytes)
    throw std::runtime_error(fmt::format("{}: it is larger than {} MiB; split it", name, most_bytes >> 20));
  return bytes;
}

/// YAML 1.2 section 5.2.
const char* encoding_of(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.size() < 2) return "UTF-8";
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  const bool little = bytes.starts_with("\xff\xfe") || bytes[1] == '\0';
  if (little) return bytes.substr(2, 2) == "\0\0"sv ? "UTF-32LE" : "UTF-16LE";
  return bytes.starts_with("\xfe\xff") || bytes[0] == '\0' ? "UTF-16BE" : "UTF-8";
}

std::string with_plain_newlines(std::string_view text) {
  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  if (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i, 2) != "\r\n") plain += text[i] == '\r' ? '\n' : text[i];
  }
  return plain;
}

}  // namespace

std::string read_text_file(const std::string& path, std::string_view name, size_t most_bytes) {
  std::string bytes = read_bytes(path, name, most_bytes);
  const char* encoding = encoding_of(bytes);
  std::string decoded(bytes.size() * 2, '\0');
  char* from = bytes.data();
  char* to = decoded.data();
  size_t unread = bytes.size();
  size_t room = decoded.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1)
    throw std::runtime_error(fmt::format("{}: this system cannot read {}", name, encoding));
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  decoded.resize(decoded.size() - room);

  std::string text = with_plain_newlines(decoded);
  const auto control = std::ranges::find_if(
      text, [](unsigned char byte) { return byte < 0x20 && byte != '\n' && byte != '\t'; });
  if (unread == 0 && control == text.end()) return text;
  const auto line = 1 + std::count(text.begin(), control, '\n');
  throw std::runtime_error(
      control != text.end()
          ? fmt::format("{}:{}: it has a control character; is it a text file?", name, line)
          : fmt::format("{}:{}: it is not valid {}; save it as UTF-8", name, line, encoding));
}

}  // namespace weft::cli
