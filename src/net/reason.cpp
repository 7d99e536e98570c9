#include "net/reason.hpp"

namespace weft::net {

std::string name_of(const model::State& state, const Subject& subject) {
  if (subject.kind == "host") {
    const auto id = parse_number<uint64_t>(subject.id);
    if (!id) return "";
    const model::Host* host = state.hosts.find({*id});
    return host != nullptr ? host->names.front() : subject.id;
  }
  const auto id = Uuid::parse(subject.id);
  const auto name_in = [&](const auto& table) {
    const auto* object = id ? table.find(*id) : nullptr;
    return object != nullptr ? object->name : "";
  };
  if (subject.kind == "network") return name_in(state.networks);
  if (subject.kind == "subnet") return name_in(state.subnets);
  if (subject.kind == "port") return name_in(state.ports);
  if (subject.kind == "router") return name_in(state.routers);
  if (subject.kind == "trunk") return name_in(state.trunks);
  if (subject.kind == "vpn") return name_in(state.vpns);
  return subject.kind == "security-group" ? name_in(state.security_groups) : "";
}

std::string label_of(const model::State& state, const Subject& subject) {
  const std::string name = subject.kind == "device" ? subject.id : name_of(state, subject);
  return fmt::format("{} {}", subject.kind == "vpn" ? "VPN" : subject.kind,
                     name.empty() ? subject.id : quote(name));
}

std::string label_of(const model::State& state, const Ref& object) {
  if (object.kind == Kind::bgp_vrf) return fmt::format("VRF {}", Rd{ByteReader(object.id.bytes).array<8>()});
  return label_of(state, subject(object));
}

}  // namespace weft::net
