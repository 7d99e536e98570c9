#include "wire/openflow/role.hpp"
#include "wire/openflow/layout.hpp"

namespace weft::of {

void encode_role_request(Bytes& out, Role role, uint64_t generation) {
  Bytes body;
  ByteWriter(body).u32(std::to_underlying(role)).u32(0).u64(generation);
  encode(out, Type::role_request, 0, body);
}

void encode_slave_request(Bytes& out) {
  constexpr uint32_t nicira_role_request = 10;
  constexpr uint32_t nicira_slave = 2;
  Bytes body;
  ByteWriter(body).u32(nicira_vendor).u32(nicira_role_request).u32(nicira_slave);
  encode(out, Type::experimenter, 0, body);
}

Result<RoleReply> decode_role(ByteView body) {
  ByteReader in(body);
  const bool is_master = in.u32() == std::to_underlying(Role::master);
  in.skip(4);
  const uint64_t generation = in.u64();
  if (!in.ok()) return fail("a role message is cut short");
  return RoleReply{is_master, generation == UINT64_MAX ? 0 : generation};
}

}  // namespace weft::of
