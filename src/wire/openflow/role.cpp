#include "wire/openflow/role.hpp"
#include "wire/openflow/action_types.hpp"

namespace weft::of {
namespace {

constexpr uint32_t role_unchanged = 0;
constexpr uint32_t role_master = 2;

void encode_role_request(Bytes& out, uint32_t xid, uint32_t role, uint64_t generation) {
  Bytes body;
  ByteWriter(body).u32(role).u32(0).u64(generation);
  encode(out, Type::role_request, xid, body);
}

}  // namespace

void encode_role_query(Bytes& out, uint32_t xid) { encode_role_request(out, xid, role_unchanged, 0); }

void encode_master_request(Bytes& out, uint32_t xid, uint64_t generation) {
  encode_role_request(out, xid, role_master, generation);
}

void encode_slave_request(Bytes& out, uint32_t xid) {
  constexpr uint32_t nicira_role_request = 10;
  constexpr uint32_t nicira_slave = 2;
  Bytes body;
  ByteWriter(body).u32(nicira_vendor).u32(nicira_role_request).u32(nicira_slave);
  encode(out, Type::experimenter, xid, body);
}

Result<RoleReply> decode_role(ByteView body) {
  ByteReader in(body);
  const bool is_master = in.u32() == role_master;
  in.skip(4);
  const uint64_t generation = in.u64();
  if (!in.ok()) return fail("a role message is cut short");
  return RoleReply{is_master, generation == UINT64_MAX ? 0 : generation};
}

}  // namespace weft::of
