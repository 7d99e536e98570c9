#include "views/activity.hpp"

#include "io/throttle.hpp"

namespace weft::views {
namespace {

/// What an operator loses when a flow of this table is wrong.
std::string_view purpose_of_table(uint8_t number) {
  using namespace net::table;
  switch (number) {
    case classify: return "admitting packets";
    case router_mac:
    case fib:
    case way_out:
    case uplink:
    case ttl:
    case next_router:
    case size:
    case size_verdict:
    case router_echo: return "routing";
    case label: return "MPLS labels";
    case nat_in:
    case return_path:
    case nat_out:
    case after_nat: return "NAT";
    case dispatch:
    case mac:
    case deliver:
    case egress: return "switching";
    case from_host:
    case from_external:
    case routed_tunnel:
    case tunnel: return "tunnels";
    case provider_source:
    case provider: return "provider networks";
    case dhcp: return "DHCP";
    case dscp: return "QoS";
    case learn:
    case nd: return "ARP and neighbour discovery";
    case reply:
    case punt: return "Weft's own answers";
    default: break;
  }
  if (number >= flood && number <= flood_devices) return "flooding";
  if (number >= arp && number <= nd_answer_option) return "ARP and neighbour discovery";
  if (number >= security_from_port && number <= connection_rate) return "port security";
  return number >= security_to_port && number <= group_rules ? "security groups" : "";
}

std::string in_words(const south::Drift::Example& example) {
  constexpr auto faults =
      std::to_array<std::string_view>({"was missing", "had been added", "had been changed"});
  const std::string_view fault = faults.at(std::to_underlying(example.fault));
  if (!example.table) return fmt::format("{} {}", example.what, fault);
  const std::string_view purpose = purpose_of_table(*example.table);
  return fmt::format("a flow {}{}{}: {}", fault, purpose.empty() ? "" : " in the table for ", purpose,
                     example.what);
}

}  // namespace

void Activity::note_repair(std::string kind, std::string id, std::string_view label,
                           const south::Drift& drift) {
  Repair repair{std::chrono::system_clock::now(), std::move(kind), std::move(id), drift.total()};
  for (const south::Drift::Example& example : drift.examples) repair.differences.push_back(in_words(example));
  for (size_t part = 0; part < repaired.size(); ++part) repaired[part] += drift.counts[part];

  // A rival controller would cause a repair several times a second.
  static io::ThrottledLog repair_log;
  repair_log.write(log::Level::warning,
                   fmt::format("{} is repaired: {}{}", label, repair.differences.front(),
                               repair.count > 1 ? fmt::format("; and {} more", repair.count - 1) : ""));
  ++repairs_made;
  repairs.push_back(std::move(repair));
  if (repairs.size() > repairs_kept) repairs.pop_front();
}

void Activity::note_punt(uint64_t reason, bool answered) {
  if (reason - 1 < punts.size()) ++(answered ? punts[reason - 1].answered : punts[reason - 1].dropped);
}

void Activity::note_meter_drops(uint32_t meter, uint64_t packets) {
  const bool of_service = meter >= net::service_meter({0}) && meter <= net::service_meter({UINT16_MAX});
  if (meter <= model::highest_guest_port.value || of_service) guest_punts_over_rate += packets;
  for (size_t i = 0; i < punts.size(); ++i) {
    if (meter == net::shared_meter(static_cast<net::Punt>(i + 1))) punts[i].over_rate += packets;
  }
}

}  // namespace weft::views
