// Logic takes the time as an argument; only src/io reads this clock.
#pragma once

#include <chrono>

namespace weft {

using Time = std::chrono::steady_clock::time_point;
using Duration = std::chrono::steady_clock::duration;

}  // namespace weft
