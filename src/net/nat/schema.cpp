#include "net/nat/schema.hpp"

#include "net/core/schema/shared.hpp"

namespace weft::model {
namespace {

void check_floating_ip(JsonField in, FloatingIp& floating) {
  require_family(in["floating_ip_address"], floating.address.family(), IpFamily::v4);
  if (floating.fixed_address)
    require_family(in["fixed_ip_address"], floating.fixed_address->family(), IpFamily::v4);
}

void describe_floating_ip(const FloatingIp& floating, Description& shown) {
  if (!shown.is_usable(floating.network, floating.address)) shown.out["network"] = nullptr;
  if (!shown.out.contains("port")) shown.out.erase("fixed_address");
}

// networking-odl detaches a floating IP by a PUT without the fields that have become null.
const Fields<FloatingIp> floating_ip_fields{
    .all = {field("floating_ip_address", "address", &FloatingIp::address, {.read_by_hook = true},
                  parse_unicast_address),
            field("floating_network_id", "network", &FloatingIp::network, {.refers_to = Kind::network}),
            field("router_id", "", &FloatingIp::router, {.filled = nullptr, .cleared_by_put = true}),
            field("port_id", "port", &FloatingIp::port,
                  {.refers_to = Kind::port, .filled = nullptr, .cleared_by_put = true}),
            field("fixed_ip_address", "fixed_address", &FloatingIp::fixed_address,
                  {.filled = nullptr, .cleared_by_put = true, .read_by_hook = true}),
            qos_field(&FloatingIp::qos_policy)},
    .check = check_floating_ip,
    .describe = describe_floating_ip};

void read_floating_ip(Draft& draft, Object& floating) {
  const Item& in = floating.at;
  put(floating.wanted, "fixed_ip_address", in["fixed_address"].as<Ipv4>());
  const Object* network = draft.referent(floating, Kind::network, "floating_network_id");
  if (network == nullptr) return;
  require_external(draft, *network, in["network"], floating);
  if (in["address"].given() && !in["address"].as<Ipv4>()) return;
  AddressRequest request = read_address_request(draft, floating, *network, in["address"], std::nullopt);
  request.address_field = "floating_ip_address";
  draft.addresses.requests.push_back(std::move(request));
}

void write_floating_ip(Export& out, const Object& floating, json::object& entry, json::object& file) {
  if (entry.contains("port") && out.lacks(Kind::port, entry["port"])) return out.leave_out(floating);
  out.place(floating, entry, file);
}

Holding floating_holding(const json::value& document) {
  const FloatingIp floating = floating_ip_fields.of(document);
  return {floating.network.to_string(), std::nullopt, {floating.address}};
}

void parse_forwarded_protocol(JsonField in, PortForwarding& forwarding) {
  const std::string name = in.scalar();
  const bool udp = name == "udp" || name == "UDP" || name == "17";
  if (!udp && name != "tcp" && name != "TCP" && name != "6") in.refuse_unsupported("must be tcp or udp");
  forwarding.protocol = udp ? packet::Protocol::udp : packet::Protocol::tcp;
}

/// Neutron shows a single port in both fields, as 80 and as "80:80".
PortRange parse_forwarded_ports(JsonField single, JsonField range) {
  const auto port = single.given() || !range.given() ? single.number<uint16_t>(1) : uint16_t{0};
  if (!range.given()) return {port, port};
  const std::string text = range.scalar();
  const size_t colon = text.find(':');
  const uint16_t first = parse_number<uint16_t>(text.substr(0, colon)).value_or(0);
  const uint16_t last =
      colon == std::string::npos ? first : parse_number<uint16_t>(text.substr(colon + 1)).value_or(0);
  if (first == 0 || last < first) range.refuse("must be FIRST:LAST, in order and from 1 to 65535");
  if (single.given() && (first != port || last != port))
    single.refuse("differs from the range; set one of them to null");
  return {first, last};
}

void parse_external_ports(JsonField in, PortForwarding& forwarding) {
  forwarding.external = parse_forwarded_ports(in, in.parent()["external_port_range"]);
}

void parse_internal_ports(JsonField in, PortForwarding& forwarding) {
  const JsonField range = in.parent()["internal_port_range"];
  forwarding.internal = parse_forwarded_ports(in, range);
  const int span = forwarding.internal.last - forwarding.internal.first;
  if (span != 0 && span != forwarding.external.last - forwarding.external.first)
    range.refuse("must be one port, or as many as the external ones");
  // Each port of such a range needs flows of its own.
  constexpr int most_shifted_ports = 1024;
  if (span >= most_shifted_ports && forwarding.internal != forwarding.external)
    range.refuse_unsupported(
        fmt::format("a range of over {} ports must equal the external one", most_shifted_ports));
}

IpAddress parse_internal_address(JsonField in) {
  const IpAddress address = parse_unicast_address(in);
  require_family(in, address.family(), IpFamily::v4);
  return address;
}

json::value show_ports(PortRange ports) {
  return ports.first == ports.last ? json::value(ports.first)
                                   : json::value(fmt::format("{}-{}", ports.first, ports.last));
}

void describe_forwarding(const PortForwarding& forwarding, Description& shown) {
  shown.out["protocol"] = forwarding.protocol == packet::Protocol::tcp ? "tcp" : "udp";
  shown.out["external"] = show_ports(forwarding.external);
  if (forwarding.internal != forwarding.external) shown.out["internal"] = show_ports(forwarding.internal);
}

const Fields<PortForwarding> forwarding_fields{
    .all = {field("floatingip_id", "", &PortForwarding::floating_ip,
                  {.refers_to = Kind::floating_ip, .is_parent = true, .cascades = true}),
            custom_field("protocol", "protocol", "string", parse_forwarded_protocol, {.required = true}),
            custom_field("external_port", "external", "integer", parse_external_ports),
            custom_field<PortForwarding>("external_port_range", "external", "string"),
            field("internal_port_id", "to", &PortForwarding::port, {.refers_to = Kind::port}),
            custom_field("internal_port", "internal", "integer", parse_internal_ports),
            custom_field<PortForwarding>("internal_port_range", "internal", "string"),
            field("internal_ip_address", "address", &PortForwarding::fixed_address, {.read_by_hook = true},
                  parse_internal_address)},
    .describe = describe_forwarding};

void put_ports(json::object& forwarding, const std::string& name, std::pair<uint16_t, uint16_t> ports) {
  if (ports.first == ports.second) {
    forwarding[name] = ports.first;
  } else {
    forwarding[name + "_range"] = fmt::format("{}:{}", ports.first, ports.second);
  }
}

/// Nothing if the port has an error of its own, or if `in` has been given one.
std::optional<IpAddress> only_ipv4_address(const Object& port, const Item& in) {
  const auto parsed =
      JsonField::read(port.is_declared() ? json::value(port.wanted) : *port.stored, port_fields);
  if (!parsed || port.at.is_faulty()) return std::nullopt;
  std::vector<IpAddress> found;
  for (const FixedIp& fixed : parsed->fixed_ips) {
    if (fixed.address.is_v4()) found.push_back(fixed.address);
  }
  if (found.size() == 1) return found.front();
  in.refuse(
      fmt::format("{} has {}", port.title(),
                  found.empty() ? "no IPv4 address" : "several IPv4 addresses, so 'address' is required"));
  return std::nullopt;
}

void read_forwarding(Draft& draft, Object& forwarding) {
  const Item& in = forwarding.at;
  json::object& out = forwarding.wanted;
  if (forwarding.parent->at["port"].given() && !draft.is_locked(*forwarding.parent))
    forwarding.parent->at["port"].refuse("a floating IP has a port or forwards, not both");
  put(out, "protocol", in["protocol"].required().choice({"tcp", "udp"}));
  const auto external = in["external"].required().port_range();
  const auto internal = in["internal"].given() ? in["internal"].port_range() : external;
  if (external) put_ports(out, "external_port", *external);
  if (internal) put_ports(out, "internal_port", *internal);
  if (in["address"].given()) {
    put(out, "internal_ip_address", in["address"].as<Ipv4>());
  } else if (const Object* port = draft.referent(forwarding, Kind::port, "internal_port_id")) {
    put(out, "internal_ip_address", only_ipv4_address(*port, in["to"]));
  }
  forwarding.is_incomplete = !out.contains("internal_ip_address");
}

void write_forwarding(Export& out, const Object& forwarding, json::object& entry, json::object& floating) {
  if (out.lacks(Kind::port, entry["to"])) return out.leave_out(forwarding);
  out.place(forwarding, entry, floating);
}

}  // namespace

std::vector<Resource> nat_resources() {
  return {{.kind = Kind::floating_ip,
           .name = "floating-ip",
           .codec = stored_in(&State::floating_ips, floating_ip_fields),
           .collection = "floatingips",
           .layout = Layout::named,
           .section = "floating_ips",
           .keys = {"network"},
           .read = read_floating_ip,
           .write = write_floating_ip,
           .holding = floating_holding},
          {.kind = Kind::port_forwarding,
           .name = "port-forwarding",
           .codec = stored_in(&State::port_forwardings, forwarding_fields),
           .collection = "port_forwardings",
           .layout = Layout::listed,
           .parent = Kind::floating_ip,
           .section = "forwards",
           .read = read_forwarding,
           .write = write_forwarding}};
}

}  // namespace weft::model
