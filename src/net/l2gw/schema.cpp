#include "net/l2gw/schema.hpp"

#include "model/schema/fields.hpp"

namespace weft::model {
namespace {

void parse_devices(JsonField in, L2Gateway& gateway) {
  constexpr size_t most_bindings = 16384;
  size_t bindings = 0;
  for (const JsonField& device : in.items()) {
    for (const JsonField& item : device["interfaces"].items()) {
      L2GatewayInterface interface{device["device_name"].scalar(), item["name"].scalar(), {}};
      for (const JsonField& vlan : item["segmentation_id"].items()) {
        interface.vlans.push_back(vlan.number<uint16_t>(0, highest_vlan));
      }
      bindings += std::max<size_t>(interface.vlans.size(), 1);
      if (bindings > most_bindings)
        return in.refuse(fmt::format("has more than {} pairs of interface and VLAN", most_bindings));
      gateway.interfaces.push_back(std::move(interface));
    }
  }
}

void read_devices(Draft& /*draft*/, Object& gateway) {
  json::array& devices = list_in(gateway.wanted, "devices");
  for (const Item& in : gateway.at["interfaces"].items()) {
    in.allow({"device", "port", "vlans"});
    json::array vlans;
    for (const Item& vlan : in["vlans"].items()) vlans.emplace_back(vlan.number(0, highest_vlan).value_or(0));
    json::object port{{"name", in["port"].required().text().value_or("")}, {"segmentation_id", vlans}};
    json::object device{{"device_name", in["device"].required().text().value_or("")}};
    device["interfaces"].emplace_array().push_back(std::move(port));
    devices.push_back(std::move(device));
  }
}

void describe_devices(const L2Gateway& gateway, Description& shown) {
  for (const auto& [device, port, vlans] : gateway.interfaces) {
    json::object interface{{"device", device}, {"port", port}};
    if (!vlans.empty()) interface["vlans"] = json::array(vlans.begin(), vlans.end());
    list_in(shown.out, "interfaces").push_back(std::move(interface));
  }
}

const Fields<L2Gateway> l2_gateway_fields{
    .all = {name_field(&L2Gateway::name),
            custom_field("devices", "interfaces", "array", parse_devices, {.filled = json::array()})},
    .describe = describe_devices};

Uuid parse_gateway_id(JsonField in) { return in.parent().any_of({"l2_gateway_id", "gateway_id"}).as<Uuid>(); }

const Fields<L2GatewayConnection> connection_fields{
    {field("l2_gateway_id", "", &L2GatewayConnection::gateway, {.is_parent = true}, parse_gateway_id),
     field("network_id", "network", &L2GatewayConnection::network, {.refers_to = Kind::network}),
     field("segmentation_id", "vlan", &L2GatewayConnection::vlan, {.most = highest_vlan})}};

void default_to_untagged(Draft& /*draft*/, Object& connection) {
  connection.wanted.emplace("segmentation_id", 0);
}

}  // namespace

std::vector<Resource> l2gw_resources() {
  return {{.kind = Kind::l2_gateway,
           .name = "l2-gateway",
           .codec = stored_in(&State::l2_gateways, l2_gateway_fields),
           .collection = "l2_gateways",
           .layout = Layout::named,
           .section = "l2_gateways",
           .read = read_devices},
          {.kind = Kind::l2_connection,
           .name = "l2-connection",
           .codec = stored_in(&State::l2_connections, connection_fields),
           .collection = "l2gateway_connections",
           .layout = Layout::listed,
           .parent = Kind::l2_gateway,
           .section = "connections",
           .main_key = "network",
           .read = default_to_untagged}};
}

}  // namespace weft::model
