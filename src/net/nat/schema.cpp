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
                  {.filled = nullptr, .cleared_by_put = true, .read_by_hook = true})},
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
           .holding = floating_holding}};
}

}  // namespace weft::model
