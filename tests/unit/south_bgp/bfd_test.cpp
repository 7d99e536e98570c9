#include <gtest/gtest.h>

#include "south/bfd/session.hpp"

namespace weft::south {
namespace {

using namespace std::chrono_literals;
using State = BfdSession::State;

constexpr model::BfdTerms quick{200ms, 200ms, 3};

/// Two sessions on a wire that can be cut.
class BfdPair : public testing::Test {
 protected:
  BfdPair() { pass(1s); }

  void pass(Duration time) {
    for (const Time end = now + time; now < end; now += 1ms) {
      exchange(ours, theirs);
      exchange(theirs, ours);
    }
  }
  void exchange(BfdSession& from, BfdSession& to) {
    const auto count = [&](const BfdSession& session, const std::optional<BfdFailure>& failure) {
      if (failure) ++(&session == &ours ? our_failures : their_failures);
    };
    count(from, from.check(now));
    while (const auto packet = from.transmit(now)) {
      if (!cut) count(to, to.receive(packet::parse_bfd(build_bfd(*packet)).value(), now));
    }
  }

  Time now = Time() + 1h;
  BfdSession ours{1, quick};
  BfdSession theirs{2, quick};
  bool cut = false;
  int our_failures = 0;
  int their_failures = 0;
};

TEST_F(BfdPair, SilenceIsAFailureAfterThreeIntervals) {
  ASSERT_EQ(ours.state(), State::up);
  cut = true;
  pass(400ms);
  EXPECT_EQ(our_failures, 0);
  pass(202ms);
  EXPECT_EQ(our_failures, 1);
  cut = false;
  pass(2s);
  EXPECT_EQ(ours.state(), State::up);
  EXPECT_EQ(our_failures, 1);
}

TEST_F(BfdPair, NewTimersNeedNoFlap) {
  for (const auto interval : {5000ms, 50ms}) {
    ours.configure({interval, interval, 3});
    pass(30s);
  }
  EXPECT_EQ(ours.state(), State::up);
  EXPECT_EQ(our_failures + their_failures, 0);
}

TEST_F(BfdPair, AQuickRestartIsNoFailureForThePeer) {
  ours = {3, quick};
  pass(2s);
  EXPECT_EQ(theirs.state(), State::up);
  EXPECT_EQ(their_failures, 0);
}

TEST(Bfd, PacketsThatTheRfcDiscards) {
  const Bytes good = packet::build_bfd(
      {.state = State::up, .multiplier = 3, .my_discriminator = 1, .your_discriminator = 2});
  ASSERT_TRUE(packet::parse_bfd(good));
  EXPECT_FALSE(packet::parse_bfd(ByteView(good).first(23)));
  for (const auto& [at, value] :
       {std::pair(0, 0x40), {1, 0xc4}, {1, 0xc1}, {2, 0}, {3, 25}, {7, 0}, {11, 0}}) {
    Bytes bad = good;
    bad[at] = value;
    EXPECT_FALSE(packet::parse_bfd(bad)) << at;
  }
}

}  // namespace
}  // namespace weft::south
