// Errors of input are values. Exceptions are for our own bugs and for failures at start-up.
#pragma once

#include <expected>
#include <stdexcept>
#include <string>
#include <utility>

#include "base/text.hpp"

namespace weft {

struct Error {
  std::string message;
  /// The input is well formed, but is more than Weft can use.
  bool unsupported = false;
  bool operator==(const Error&) const = default;
};

template <class T = void>
using Result = std::expected<T, Error>;

template <class... Args>
std::unexpected<Error> fail(fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(Error{fmt::format(format, std::forward<Args>(args)...)});
}

/// For start-up, where an error ends the program.
template <class T>
T or_throw(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

}  // namespace weft
