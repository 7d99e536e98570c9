// Keeps strangers from filling the log.
#pragma once

#include "base/log.hpp"
#include "io/loop.hpp"

namespace weft::io {

/// Writes a few lines a minute, and later says how many more there were.
class ThrottledLog {
 public:
  void write(log::Level level, std::string_view message) {
    constexpr size_t lines_per_minute = 30;
    if (const Time now = Loop::now(); lines_ == 0 || now - since_ >= std::chrono::minutes(1)) {
      if (lines_ > lines_per_minute) {
        log::write(level, fmt::format("{} lines like the next were left out", lines_ - lines_per_minute));
      }
      since_ = now;
      lines_ = 0;
    }
    if (++lines_ <= lines_per_minute) log::write(level, message);
  }

 private:
  Time since_;
  size_t lines_ = 0;
};

}  // namespace weft::io
