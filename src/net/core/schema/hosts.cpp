// What the operator says about hosts, and remarks, which are documents with no effect.
#include "model/schema/fields.hpp"

namespace weft::model {
namespace {

void parse_zone_members(JsonField in, TransportZone& zone) {
  for (const JsonField& vtep : in["vteps"].items()) {
    vtep.allow_only({"dpn-id", "ip-address", "portname", "option-of-tunnel", "option-tunnel-tos", "weight"});
    if (const JsonField tos = vtep["option-tunnel-tos"]; tos.given() && tos.scalar() != "0") {
      tos.refuse("is not implemented");
    }
    const HostId host{vtep["dpn-id"].number<uint64_t>()};
    if (!zone.hosts.emplace(host, parse_unicast_ipv4(vtep["ip-address"])).second) {
      vtep["dpn-id"].refuse("is listed twice");
    }
  }
  if (!in["device-vteps"].items().empty()) {
    in["device-vteps"].refuse("is not implemented: a hardware VTEP joins by connecting to the OVSDB port");
  }
}

TransportZone parse_transport_zone(JsonField in) {
  in.allow_only({"zone-name", "tunnel-type", "vteps", "device-vteps", "subnets"});
  if (const JsonField type = in["tunnel-type"];
      type.given() && tunnel_type_named(type.text()) != TunnelType::vxlan) {
    type.refuse("hosts are meshed by VXLAN only");
  }
  TransportZone zone;
  parse_zone_members(in, zone);
  for (const JsonField& subnet : in["subnets"].items()) parse_zone_members(subnet, zone);
  return zone;
}

Only parse_presence(JsonField /*in*/) { return {}; }

/// With NetVirt's defaults. Any positive number may have been stored, so each is brought within its limits.
Remark parse_remark(JsonField in) {
  if (member_of(*in.json(), "bfd-enabled") != true) return {};
  const auto interval = [&](std::string_view name, uint32_t usual) {
    return std::chrono::milliseconds(std::clamp(in[name].optional_number<uint32_t>().value_or(usual),
                                                least_bfd_interval_ms, longest_bfd_interval_ms));
  };
  const uint32_t multiplier = in["detect-mult"].optional_number<uint32_t>().value_or(3);
  return {BfdTerms{interval("min-tx", 6000), interval("min-rx", 500),
                   static_cast<uint8_t>(std::clamp(multiplier, 1U, 255U)), in["multihop"].boolean(true)}};
}

}  // namespace

std::vector<Resource> host_resources() {
  return {
      {Kind::transport_zone, "transport-zone", parsed_into(&State::transport_zones, parse_transport_zone)},
      {Kind::drained_host, "drained-host", parsed_into(&State::drained_hosts, parse_presence)},
      {Kind::remark, "remark", parsed_into(&State::remarks, parse_remark)}};
}

}  // namespace weft::model
