#include "respond/move_counter.hpp"

#include <gtest/gtest.h>

namespace weft::respond {
namespace {

/// The sequence number of the first move that counts as a duplicate, or zero.
uint32_t first_duplicate(std::chrono::seconds gap, unsigned reports_per_move) {
  MoveCounter counter;
  for (uint32_t sequence = 1; sequence <= 20; ++sequence) {
    for (unsigned report = 0; report < reports_per_move; ++report) {
      if (counter.is_duplicate({}, sequence, Time() + (sequence * gap))) return sequence;
    }
  }
  return 0;
}

TEST(MoveCounter, FiveMovesWithinThreeMinutesAreADuplicate) {
  EXPECT_EQ(first_duplicate(std::chrono::seconds(44), 1), 5U);
  EXPECT_EQ(first_duplicate(std::chrono::seconds(45), 1), 0U);
}

TEST(MoveCounter, ARepeatedSequenceNumberIsNoMove) {
  EXPECT_EQ(first_duplicate(std::chrono::seconds(1), 9), 5U);
}

}  // namespace
}  // namespace weft::respond
