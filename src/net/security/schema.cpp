#include "net/security/schema.hpp"

#include <algorithm>

#include "net/core/schema/shared.hpp"

namespace weft::model {
namespace {

void parse_direction(JsonField in, SecurityRule& rule) {
  in.require();
  rule.ingress = in.choice<bool>({{"ingress", true}, {"egress", false}}, true);
}

void parse_ethertype(JsonField in, SecurityRule& rule) {
  rule.family = in.choice<IpFamily>({{"IPv4", IpFamily::v4}, {"IPv6", IpFamily::v6}}, IpFamily::v4);
}

void parse_rule_protocol(JsonField in, SecurityRule& rule) {
  if (!in.given()) return;
  std::string name = in.scalar();
  std::ranges::transform(name, name.begin(), [](unsigned char letter) { return std::tolower(letter); });
  // The names that Neutron takes, with IANA's numbers.
  static constexpr auto known = std::to_array<std::pair<std::string_view, uint8_t>>(
      {{"any", 0},         {"ip", 0},          {"hopopt", 0},     {"icmp", 1},       {"igmp", 2},
       {"ipip", 4},        {"tcp", 6},         {"egp", 8},        {"udp", 17},       {"dccp", 33},
       {"ipv6-encap", 41}, {"ipv6-route", 43}, {"ipv6-frag", 44}, {"rsvp", 46},      {"gre", 47},
       {"esp", 50},        {"ah", 51},         {"icmpv6", 58},    {"ipv6-icmp", 58}, {"ipv6-nonxt", 59},
       {"ipv6-opts", 60},  {"ospf", 89},       {"vrrp", 112},     {"pgm", 113},      {"sctp", 132},
       {"udplite", 136}});
  std::optional<uint8_t> number = parse_number<uint8_t>(name);
  for (const auto& [word, value] : known) {
    if (word == name) number = value;
  }
  if (!number) in.refuse(fmt::format("{} is not an IP protocol", quote(name)));
  if (number == 0) return;
  const packet::Protocol protocol{number.value_or(0)};
  rule.protocol = protocol == packet::Protocol::icmp ? packet::icmp_of(rule.family) : protocol;
}

void parse_rule_ports(JsonField least, SecurityRule& rule) {
  const JsonField most = least.parent()["port_range_max"];
  const bool icmp = rule.protocol && packet::is_icmp(*rule.protocol);
  const uint16_t highest = icmp ? UINT8_MAX : UINT16_MAX;
  rule.port_min = least.optional_number<uint16_t>(0, highest);
  rule.port_max = most.optional_number<uint16_t>(0, highest);
  if (rule.port_max) least.require();
  if (rule.port_min && !rule.protocol) least.parent()["protocol"].refuse("is required with a port range");
  if (rule.port_min && !icmp) rule.port_max = most.number<uint16_t>(*rule.port_min);
}

void check_remote(JsonField in, SecurityRule& rule) {
  if (rule.remote_prefix) {
    require_family(in["remote_ip_prefix"], rule.remote_prefix->family(), rule.family);
    if (rule.remote_group) in["remote_group_id"].refuse("cannot be given with remote_ip_prefix");
  }
  if (rule.address_group && (rule.remote_prefix || rule.remote_group))
    in["remote_address_group_id"].refuse("cannot be given with remote_ip_prefix or remote_group_id");
}

void describe_rule(const SecurityRule& rule, Description& shown) {
  json::object& out = shown.out;
  using enum packet::Protocol;
  out["direction"] = rule.ingress ? "ingress" : "egress";
  out["family"] = family_word(rule.family);
  if (rule.protocol) out["protocol"] = std::to_underlying(*rule.protocol);
  if (rule.protocol == packet::icmp_of(rule.family)) out["protocol"] = "icmp";
  if (rule.protocol == tcp) out["protocol"] = "tcp";
  if (rule.protocol == udp) out["protocol"] = "udp";
  if (rule.protocol && packet::is_icmp(*rule.protocol)) {
    put(out, "icmp_type", rule.port_min);
    put(out, "icmp_code", rule.port_max);
  } else if (rule.port_min && rule.port_max != rule.port_min) {
    out["port"] = fmt::format("{}-{}", *rule.port_min, rule.port_max.value_or(0));
  } else {
    put(out, "port", rule.port_min);
  }
  if (rule.remote_group) out["group"] = shown.label(Kind::security_group, *rule.remote_group);
  if (rule.address_group) out["address_group"] = shown.label(Kind::address_group, *rule.address_group);
}

const Fields<SecurityRule> rule_fields{
    .all = {field("security_group_id", "", &SecurityRule::group,
                  {.refers_to = Kind::security_group, .is_parent = true, .cascades = true}),
            custom_field("direction", "", "string", parse_direction, {.required = true}),
            custom_field("ethertype", "", "string", parse_ethertype, {.filled = "IPv4"}),
            custom_field("protocol", "protocol", "string", parse_rule_protocol),
            custom_field("port_range_min", "", "integer", parse_rule_ports),
            custom_field<SecurityRule>("port_range_max", "", "integer"),
            field("remote_ip_prefix", "prefix", &SecurityRule::remote_prefix),
            field("remote_group_id", "group", &SecurityRule::remote_group,
                  {.refers_to = Kind::security_group, .cascades = true}),
            field("remote_address_group_id", "address_group", &SecurityRule::address_group,
                  {.refers_to = Kind::address_group})},
    .check = check_remote,
    .describe = describe_rule};

const Fields<SecurityGroup> group_fields{
    .all = {name_field(&SecurityGroup::name),
            field("stateful", "stateful", &SecurityGroup::stateful, {.filled = true})},
    .check = [](JsonField in, SecurityGroup& group) { group.closed = is_closed(in); }};

const Fields<AddressGroup> address_group_fields{
    {name_field(&AddressGroup::name), field("addresses", "addresses", &AddressGroup::addresses,
                                            {.most = 16384, .filled = json::array(), .dispensable = true})}};

using Rules = std::vector<std::pair<Item, json::object>>;

void add_families(Rules& rules, const Item& at, json::object rule, const std::optional<std::string>& only) {
  for (const auto& [word, ethertype] : {std::pair("ipv4", "IPv4"), std::pair("ipv6", "IPv6")}) {
    rule["ethertype"] = ethertype;
    if (only.value_or(word) == word) rules.emplace_back(at, rule);
  }
}

/// Refuses the keys that the protocol has no use for, since ignoring them would open more than was meant.
void check_protocol(const Item& in, const json::object& rule) {
  const auto protocol = JsonField::read(rule, rule_fields);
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
  in.allow(resource_of(Kind::security_rule).keys);
  if (in["protocol"].is("")) in["protocol"].refuse("has no value");
  put(rule, "protocol", in["protocol"].text());
  check_protocol(in, rule);
  put(rule, "port_range_min", in["icmp_type"].number(0, UINT8_MAX));
  put(rule, "port_range_max", in["icmp_code"].number(0, UINT8_MAX));
  auto family = in["family"].choice({"ipv4", "ipv6"});
  if (const auto prefix = in["prefix"].prefix()) {
    rule["remote_ip_prefix"] = prefix->to_string();
    if (!family) family = prefix->address().is_v4() ? "ipv4" : "ipv6";
    if (in["group"].given()) in["group"].refuse("a rule has a prefix or a group, not both");
  }
  if (in["icmp_type"].given() && !family && !in.is_faulty())
    in["icmp_type"].refuse("needs a family, because IPv4 and IPv6 number their types differently");
  if (const Object* group = draft.resolve(Kind::security_group, in["group"]))
    rule["remote_group_id"] = group->key;
  if (const Object* group = draft.resolve(Kind::address_group, in["address_group"])) {
    rule["remote_address_group_id"] = group->key;
    if (in["prefix"].given() || in["group"].given())
      in["address_group"].refuse("a rule has only one of prefix, group and address_group");
  }
  if (!in["port"].given()) return add_families(rules, in, rule, family);
  const std::vector<Item> ports = in["port"].items();
  if (ports.empty() && !in["port"].is_faulty()) in["port"].refuse("is empty; leave it out for every port");
  for (const Item& port : ports) {
    const auto range = port.port_range();
    if (!range) continue;
    rule["port_range_min"] = range->first;
    rule["port_range_max"] = range->second;
    add_families(rules, in, rule, family);
  }
}

void read_rules(Draft& draft, Object& group) {
  const Item& in = group.at;
  Rules rules;
  for (const std::string_view direction : {"ingress", "egress"}) {
    const json::object rule{{"security_group_id", group.key}, {"direction", direction}};
    for (const Item& item : in[direction].items()) read_rule(draft, item, rule, rules);
    // As in a new group of Neutron's.
    if (direction == "egress" && !in[direction].given()) add_families(rules, in, rule, std::nullopt);
  }
  draft.declare_values(group, Kind::security_rule, std::move(rules));
}

void write_group(Export& out, const Object& group, json::object& entry, json::object& file) {
  list_in(entry, "ingress");
  list_in(entry, "egress");
  out.place(group, entry, file);
}

void write_rule(Export& /*out*/, const Object& /*rule*/, json::object& entry, json::object& group) {
  list_in(group, entry.at("direction").as_string()).push_back(without(entry, "direction"));
}

}  // namespace

std::vector<Resource> security_resources() {
  return {{.kind = Kind::address_group,
           .name = "address-group",
           .codec = stored_in(&State::address_groups, address_group_fields),
           .collection = "address_groups",
           .layout = Layout::named,
           .section = "address_groups"},
          {.kind = Kind::security_group,
           .name = "security-group",
           .codec = stored_in(&State::security_groups, group_fields),
           .collection = "security_groups",
           .unusable = Unusable::object_closed,
           .layout = Layout::named,
           .section = "security_groups",
           .keys = {"ingress", "egress"},
           .read = read_rules,
           .write = write_group},
          {.kind = Kind::security_rule,
           .name = "security-rule",
           .codec = stored_in(&State::security_rules, rule_fields),
           .collection = "security_group_rules",
           // Neutron never changes a rule, and one that is refused allows nothing.
           .unusable = Unusable::object_refused,
           .layout = Layout::by_hooks,
           .parent = Kind::security_group,
           .keys = {"protocol", "port", "icmp_type", "icmp_code", "prefix", "group", "family"},
           .export_order = {"direction", "family"},
           .write = write_rule}};
}

}  // namespace weft::model
