// Text helpers, and fmt support for every type that has to_string().
#pragma once

#include <fmt/format.h>

#include <charconv>
#include <concepts>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

template <class T>
concept Printable = requires(const T& value) {
  { value.to_string() } -> std::same_as<std::string>;
};

/// The whole of `text` as a number, or nothing.
template <std::integral T>
std::optional<T> parse_number(std::string_view text, int base = 10) {
  T value{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
  if (error != std::errc{} || end != text.end()) return std::nullopt;
  return value;
}

/// The pieces between separators, trimmed of spaces, without the empty ones.
std::vector<std::string_view> split(std::string_view text, char separator);

/// Someone else's text, made safe for a log line or an error: quoted, escaped and cut short.
std::string quote(std::string_view text);

}  // namespace weft

template <weft::Printable T>
struct fmt::formatter<T> : fmt::formatter<std::string_view> {
  auto format(const T& value, fmt::format_context& context) const {
    return fmt::formatter<std::string_view>::format(value.to_string(), context);
  }
};
