// Errors of input are values. Exceptions are for our own bugs and for failures at start-up.
#pragma once

#include <expected>
#include <string>
#include <utility>

#include "base/text.hpp"

namespace weft {

struct Error {
  std::string message;
  bool operator==(const Error&) const = default;
};

template <class T = void>
using Result = std::expected<T, Error>;

template <class... Args>
std::unexpected<Error> fail(fmt::format_string<Args...> format, Args&&... args) {
  return std::unexpected(Error{fmt::format(format, std::forward<Args>(args)...)});
}

}  // namespace weft
