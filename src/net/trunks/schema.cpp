#include "net/trunks/schema.hpp"

#include "model/schema/fields.hpp"

namespace weft::model {
namespace {

void parse_subports(JsonField in, Trunk& trunk) {
  HashSet<Uuid> ports{trunk.parent};
  for (const JsonField& item : in.at_most(highest_vlan).items()) {
    item["segmentation_type"].choice<bool>({{"vlan", true}}, true);
    const auto port = item["port_id"].as<Uuid>();
    if (!ports.insert(port).second) item["port_id"].refuse("the trunk has this port already");
    if (!trunk.subports.emplace(item["segmentation_id"].number<uint16_t>(1, highest_vlan), port).second)
      item["segmentation_id"].refuse("another subport has this VLAN");
  }
}

void read_trunk(Draft& draft, Object& trunk) {
  json::array& subports = list_in(trunk.wanted, "sub_ports");
  for (const Item& entry : trunk.at["subports"].entries()) {
    const uint16_t vlan = parse_number<uint16_t>(entry.key()).value_or(0);
    if (vlan == 0 || vlan > highest_vlan)
      entry.refuse_key(fmt::format("{} is not a VLAN from 1 to {}", quote(entry.key()), highest_vlan));
    if (const Object* port = draft.resolve(Kind::port, entry))
      subports.push_back(
          json::object{{"port_id", port->key}, {"segmentation_type", "vlan"}, {"segmentation_id", vlan}});
  }
}

void describe_trunk(const Trunk& trunk, Description& shown) {
  for (const auto& [vlan, port] : trunk.subports) {
    if (json::value label = shown.label(Kind::port, port); !label.is_null())
      mapping_in(shown.out, "subports")[std::to_string(vlan)] = std::move(label);
  }
}

const Fields<Trunk> trunk_fields{
    .all = {name_field(&Trunk::name), field("port_id", "port", &Trunk::parent, {.refers_to = Kind::port}),
            custom_field("sub_ports", "subports", "array", parse_subports,
                         {.filled = json::array(), .dispensable = true})},
    .describe = describe_trunk};

}  // namespace

std::vector<Resource> trunk_resources() {
  return {{.kind = Kind::trunk,
           .name = "trunk",
           .codec = stored_in(&State::trunks, trunk_fields),
           .collection = "trunks",
           .layout = Layout::named,
           .section = "trunks",
           .read = read_trunk}};
}

}  // namespace weft::model
