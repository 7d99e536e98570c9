// Which generation a member asks for. That the switch then refuses the others is a system test.
#include "south/switch/controller_role.hpp"

#include <gtest/gtest.h>

namespace weft::south {
namespace {

class MasterRole : public testing::Test {
 protected:
  /// Returns what it sends in answer.
  Bytes tell(of::Type type, uint32_t role, uint64_t generation) {
    Bytes body;
    ByteWriter(body).u32(role).u32(0).u64(generation);
    Bytes out;
    EXPECT_TRUE(controller_role.hear({.type = type, .body = body}, out));
    return out;
  }

  Bytes claim() {
    Bytes out;
    controller_role.claim(out);
    return out;
  }

  static Bytes request_for(uint64_t generation) {
    Bytes out;
    of::encode_role_request(out, of::Role::master, generation);
    return out;
  }

  static constexpr uint32_t master = 2;
  static constexpr uint32_t slave = 3;
  std::optional<uint64_t> term = 7;
  bool renewed = false;
  Leadership leadership{true, [this] { return term; }, [this](Time) { return renewed; }};
  ControllerRole controller_role{leadership};
};

TEST_F(MasterRole, IsNeededToWriteAndOutlastsTheTerm) {
  EXPECT_FALSE(claim().empty());
  EXPECT_EQ(tell(of::Type::role_reply, slave, UINT64_MAX), request_for(7));
  EXPECT_FALSE(controller_role.may_write());
  tell(of::Type::role_reply, master, 7);
  EXPECT_TRUE(controller_role.may_write());
  term.reset();
  EXPECT_TRUE(controller_role.is_master());
  EXPECT_FALSE(controller_role.may_write());
  EXPECT_TRUE(tell(of::Type::role_status, slave, 9).empty());
  EXPECT_FALSE(controller_role.is_master());
}

TEST_F(MasterRole, IsTakenFromAHigherTermOnlyWithARenewedLease) {
  claim();
  EXPECT_TRUE(tell(of::Type::role_reply, slave, 9).empty());
  EXPECT_TRUE(claim().empty());
  renewed = true;
  EXPECT_FALSE(claim().empty());
  EXPECT_EQ(tell(of::Type::role_reply, slave, 9), request_for((uint64_t{1} << 44) + 7));
}

}  // namespace
}  // namespace weft::south
