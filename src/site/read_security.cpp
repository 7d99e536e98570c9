// The security_groups section.
#include "site/draft.hpp"

namespace weft::site {
namespace {

using Rules = std::vector<std::pair<Item, json::object>>;

void add_families(Rules& rules, const Item& at, json::object rule, const std::optional<std::string>& only) {
  for (const auto& [word, ethertype] : {std::pair("ipv4", "IPv4"), std::pair("ipv6", "IPv6")}) {
    rule["ethertype"] = ethertype;
    if (only.value_or(word) == word) rules.emplace_back(at, rule);
  }
}

std::optional<std::pair<uint16_t, uint16_t>> read_port_range(const Item& in) {
  const auto text = in.text();
  if (!text) return std::nullopt;
  const size_t dash = text->find('-');
  const auto first = parse_number<uint16_t>(text->substr(0, dash));
  const auto last = dash == std::string::npos ? first : parse_number<uint16_t>(text->substr(dash + 1));
  if (first && last && *first <= *last) return std::pair(*first, *last);
  in.refuse(fmt::format("{} is not a port or a range such as 8000-8080", quote(*text)));
  return std::nullopt;
}

/// Refuses the keys that the protocol has no use for, since ignoring them would open more than was meant.
void check_protocol(const Item& in, const json::object& rule) {
  const auto protocol = JsonField::read(rule, model::read_security_rule);
  if (!protocol) return;
  const packet::Protocol number = protocol->protocol.value_or(packet::Protocol{});
  if (in["port"].given() && !packet::has_ports(number))
    in["port"].refuse("needs a protocol with ports, such as tcp or udp");
  if (in["icmp_type"].given() && !packet::is_icmp(number)) in["icmp_type"].refuse("needs the protocol icmp");
  if (in["icmp_code"].given()) in["icmp_type"].required();
}

/// A rule of the file is one of Neutron's for each family and each port range.
void read_rule(Draft& draft, const Item& in, json::object rule, Rules& rules) {
  if (in.is("any")) return add_families(rules, in, rule, std::nullopt);
  if (!in.is_mapping())
    return in.refuse("a rule is the word any, or a mapping such as {protocol: tcp, port: 22}");
  in.allow({"protocol", "port", "icmp_type", "icmp_code", "prefix", "group", "family"});
  if (in["protocol"].is("")) in["protocol"].refuse("has no value");
  put(rule, "protocol", in["protocol"].text());
  check_protocol(in, rule);
  put(rule, "port_range_min", in["icmp_type"].number(0, UINT8_MAX));
  put(rule, "port_range_max", in["icmp_code"].number(0, UINT8_MAX));
  auto family = in["family"].choice({"ipv4", "ipv6"});
  if (const auto prefix = read_prefix(in["prefix"])) {
    rule["remote_ip_prefix"] = prefix->to_string();
    if (!family) family = prefix->address().is_v4() ? "ipv4" : "ipv6";
    if (in["group"].given()) in["group"].refuse("a rule has a prefix or a group, not both");
  }
  if (in["icmp_type"].given() && !family && !in.is_faulty())
    in["icmp_type"].refuse("needs a family, because IPv4 and IPv6 number their types differently");
  if (const Object* group = draft.resolve(Kind::security_group, in["group"]))
    rule["remote_group_id"] = group->key;
  if (!in["port"].given()) return add_families(rules, in, rule, family);
  const std::vector<Item> ports = in["port"].items();
  if (ports.empty() && !in["port"].is_faulty()) in["port"].refuse("is empty; leave it out for every port");
  for (const Item& port : ports) {
    const auto range = read_port_range(port);
    if (!range) continue;
    rule["port_range_min"] = range->first;
    rule["port_range_max"] = range->second;
    add_families(rules, in, rule, family);
  }
}

}  // namespace

void read_security_groups(Draft& draft) {
  for (Object* group : draft.declared(Kind::security_group)) {
    const Item& in = group->at;
    in.allow({"id", "ingress", "egress", "stateful"});
    group->wanted["stateful"] = in["stateful"].boolean(true);
    Rules rules;
    for (const std::string_view direction : {"ingress", "egress"}) {
      const json::object rule{{"security_group_id", group->key}, {"direction", direction}};
      for (const Item& item : in[direction].items()) read_rule(draft, item, rule, rules);
      // As in a new group of Neutron's.
      if (direction == "egress" && !in[direction].given()) add_families(rules, in, rule, std::nullopt);
    }
    draft.declare_values(*group, Kind::security_rule, std::move(rules));
  }
}

}  // namespace weft::site
