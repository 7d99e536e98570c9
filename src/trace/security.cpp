// Which security rule lets a packet pass, or why none does.
#include "net/security/filter.hpp"

#include <set>

#include "trace/narrator.hpp"

namespace weft::trace {

namespace filter = net::filter;
namespace reg = net::reg;

namespace {

std::string protocol_text(Protocol protocol) {
  switch (protocol) {
    case Protocol::icmp:
    case Protocol::icmpv6: return "ICMP";
    case Protocol::tcp: return "TCP";
    case Protocol::udp: return "UDP";
    default: return fmt::format("protocol {}", std::to_underlying(protocol));
  }
}

std::string rule_text(const Directory& directory, const model::SecurityRule& rule) {
  std::string text =
      fmt::format("{} IPv{}", rule.ingress ? "ingress" : "egress", static_cast<int>(rule.family));
  if (rule.protocol) text += " " + protocol_text(*rule.protocol);
  if (rule.port_min && text.ends_with("ICMP")) {
    text += fmt::format(" type {}", *rule.port_min);
  } else if (rule.port_min) {
    text += rule.port_max == rule.port_min
                ? fmt::format(" port {}", *rule.port_min)
                : fmt::format(" ports {}-{}", *rule.port_min, rule.port_max.value_or(0));
  }
  const std::string remote = rule.remote_group    ? directory.security_group(*rule.remote_group).text
                             : rule.address_group ? directory.address_group(*rule.address_group).text
                             : rule.remote_prefix ? rule.remote_prefix->to_string()
                                                  : "anywhere";
  return fmt::format("{} {} {}", text, rule.ingress ? "from" : "to", remote);
}

/// What the rules judge: the packet, or for a stateful port the one that opened its connection.
Tuple judged(const Packet& packet) {
  const bool reply = packet.has(Field::ct_state, net::ct_state::reply);
  return reply ? packet.tuple().reversed() : packet.tuple();
}

/// A flow does not name its rule, so the rule is known by what the flow matches.
bool could_make(const Directory& directory, const model::SecurityRule& rule, const Event& hit) {
  const Packet& packet = hit.packet;
  const of::Entry& flow = *hit.flows.front();
  const Tuple tuple = judged(packet);
  const bool stateful = packet.has(reg::filter, filter::stateful);
  if (rule.ingress != packet.has(reg::filter, filter::ingress) || rule.family != tuple.source.family())
    return false;
  if (rule.remote_group.value_or(rule.address_group.value_or(Uuid{})) !=
      directory.named_by(packet, reg::remote_group))
    return false;

  using enum Field;
  const Prefix remote = rule.ingress ? prefix_matched(flow, rule.family, stateful ? ct_nw_src : ipv4_src,
                                                      stateful ? ct_ipv6_src : ipv6_src)
                                     : prefix_matched(flow, rule.family, stateful ? ct_nw_dst : ipv4_dst,
                                                      stateful ? ct_ipv6_dst : ipv6_dst);
  if (remote != rule.remote_prefix.value_or(Prefix::any(rule.family))) return false;
  const auto protocol = condition_on(flow, stateful ? ct_nw_proto : ip_proto);
  if (!protocol || !rule.protocol) return !protocol && !rule.protocol;
  if (protocol->value != std::to_underlying(*rule.protocol)) return false;
  if (!rule.port_min) return true;
  if (tuple.is_icmp()) return rule.port_min == tuple.source_port && rule.port_max.value_or(0) == 0;
  return rule.port_min <= tuple.destination_port && tuple.destination_port <= rule.port_max;
}

}  // namespace

Step Narrator::allowed_by(const Event& rule) const {
  const Packet& packet = rule.packet;
  const Uuid id = directory_->named_by(packet, reg::group);
  std::set<std::string> rules;
  for (const auto& [key, candidate] : directory_->state.security_rules) {
    if (candidate.group == id && could_make(*directory_, candidate, rule))
      rules.insert(rule_text(*directory_, candidate));
  }
  const Named group = directory_->security_group(id);
  return say("security", group, "{} lets it {} {}{}{}", group,
             packet.has(reg::filter, filter::to_port) ? "in to" : "out of",
             directory_->port(directory_->port_at(host_, packet.number(reg::filter) & filter::port)),
             judged(packet) == packet.tuple() ? "" : ", as a reply",
             rules.empty() ? "" : ": " + *rules.begin());
}

Step Narrator::no_rule(const Packet& packet) const {
  const Uuid id = directory_->port_at(host_, packet.number(reg::filter) & filter::port);
  const model::Port* port = directory_->state.ports.peek(id);
  std::vector<std::string> groups;
  if (port != nullptr && port->security_groups) {
    for (const Uuid& group : *port->security_groups) groups.push_back(directory_->security_group(group).text);
  }
  const Named name = directory_->port(id);
  if (groups.empty())
    return say("drop", name, "{} has port security and no security group, so nothing passes", name);

  const Tuple tuple = judged(packet);
  const bool ingress = packet.has(reg::filter, filter::ingress);
  std::string what = protocol_text(tuple.protocol);
  what += !tuple.is_icmp()        ? fmt::format(" port {}", tuple.destination_port)
          : tuple.is_echo_reply() ? " echo replies"
                                  : " echo requests";
  return say("drop", name, "no {} rule of {} allows {} {} {}; it has {}{}", ingress ? "ingress" : "egress",
             name, what, ingress ? "from" : "to", ingress ? tuple.source : tuple.destination,
             short_list(groups), packet.has(reg::filter, filter::stateful) ? "" : " (stateless)");
}

Step Narrator::forbidden(Events events) const {
  const Packet& packet = events.back()->packet;
  const Named port = directory_->port(directory_->port_at(host_, packet.number(reg::in_port)));
  const bool spoofed = std::ranges::any_of(events, [](const Event* event) {
    return event->is_at(net::table::port_addresses) && !event->is_specific();
  });
  if (!spoofed) return say("drop", port, "port security keeps {} from answering as a DHCP server", port);
  return say("drop", port,
             "anti-spoofing: {} is neither an address of {} nor one of its allowed address pairs",
             packet.tuple().source, port);
}

}  // namespace weft::trace
