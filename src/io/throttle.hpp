// Keeps unknown peers from filling the log.
#pragma once

#include <map>

#include "base/log.hpp"
#include "io/loop.hpp"

namespace weft::io {

/// Writes a few lines a minute for each cause, and later says how many more there were.
class ThrottledLog {
 public:
  /// A flood of one `cause` hides no other, until there are so many that the rest must share an allowance.
  void write(log::Level level, std::string_view message, std::string_view cause = {}) {
    constexpr size_t lines_per_minute = 30;
    constexpr size_t most_causes = 16;
    const Time now = Loop::now();
    const auto is_over = [now](const Minute& minute) {
      return now - minute.start >= std::chrono::minutes(1);
    };
    std::erase_if(minutes_, [&](const auto& each) {
      return is_over(each.second) && each.second.lines <= lines_per_minute;
    });
    const bool has_room = minutes_.size() < most_causes || minutes_.contains(cause);
    Minute& minute = minutes_.try_emplace(std::string(has_room ? cause : ""), Minute{now}).first->second;
    if (is_over(minute)) {
      log::write(level, fmt::format("{} lines like the next were left out", minute.lines - lines_per_minute));
      minute = {now};
    }
    if (++minute.lines <= lines_per_minute) log::write(level, message);
  }

 private:
  struct Minute {
    Time start;
    size_t lines = 0;
  };

  std::map<std::string, Minute, std::less<>> minutes_;
};

}  // namespace weft::io
