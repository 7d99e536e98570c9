// Updates of a hardware_vtep database, one a line: into our copy of its tables, and on to a transaction.
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "fuzz.hpp"
#include "south/vtep/plan.hpp"

namespace weft::fuzz {
namespace {

namespace json = boost::json;
using namespace south::vtep;

const Uuid network{{0xaa}};
const Ipv4 own_tep{{192, 0, 2, 1}};
const Ipv4 host_tep{{192, 0, 2, 2}};

void reconcile(const Tables& tables, const Touched& touched) {
  for (const auto& [name, device] : tables.devices()) {
    require(!name.empty(), "a device has a name");
    for (const RowMac& key : touched.local) std::ignore = tables.seen_by(name, key);
  }
  const DesiredNetworks desired{
      {network, {{5000}, {{"tor", {"eth1", 10}}, {"tor", {"eth2", 0}}}, {host_tep}, {own_tep}}}};
  const auto spared = [](const Uuid&, std::optional<Mac>, Ipv4 tep) { return tep.number() % 2 == 1; };
  Plan plan(tables, desired, spared);
  plan.lay_out();
  plan.place({network, Mac{{2, 0, 0, 0, 0, 9}}}, host_tep);
  for (const auto& [key, rows] : tables.remote_macs.all()) {
    require(!rows.empty(), "an indexed MAC has a row");
    if (const auto owner = tables.network_of(key.logical_switch)) plan.place({*owner, key.mac}, std::nullopt);
  }
  Plan removal(tables, desired, spared);
  for (const auto& [id, row] : tables.logical_switches) {
    if (row.own_network()) removal.remove_logical_switch(id);
  }
}

json::value to(uint8_t number) { return ovsdb::uuid(Uuid{{number}}); }

void add_row(json::object& updates, std::string_view table, uint8_t number, json::value columns,
             std::string_view verb = "initial") {
  if (!updates.contains(table)) updates[table].emplace_object();
  updates[table].as_object()[Uuid{{number}}.to_string()].emplace_object()[verb] = std::move(columns);
}

}  // namespace

void run(ByteView input) {
  Tables tables;
  for (const std::string_view line : split(chars_of(input), '\n')) {
    json::error_code error;
    const auto touched = tables.apply(json::parse(line, error));
    if (!touched) return;
    reconcile(tables, *touched);
  }
}

std::vector<Bytes> seeds() {
  using json::object;
  const json::value binding = json::array{"map", json::array(1, json::array{10, to(4)})};
  object rows;
  add_row(rows, "Manager", 1, object{{"other_config", ovsdb::map({{"ha_id", "rack"}})}});
  add_row(rows, "Physical_Switch", 2, object{{"name", "tor"}, {"tunnel_ips", "192.0.2.1"}, {"ports", to(3)}});
  add_row(rows, "Physical_Port", 3, object{{"name", "eth1"}, {"vlan_bindings", binding}});
  add_row(rows, "Logical_Switch", 4,
          object{{"name", network.to_string()}, {"description", own_description}, {"tunnel_key", 5000}});
  add_row(rows, "Physical_Locator", 5, object{{"dst_ip", "192.0.2.1"}});
  add_row(rows, "Physical_Locator", 6, object{{"dst_ip", "192.0.2.2"}});
  add_row(rows, "Physical_Locator_Set", 7, object{{"locators", ovsdb::set({to(5), to(6)})}});
  add_row(
      rows, "Ucast_Macs_Local", 8,
      object{{"MAC", "02:00:00:00:00:08"}, {"logical_switch", to(4)}, {"locator", to(5)}, {"ipaddr", "::8"}});
  add_row(rows, "Ucast_Macs_Remote", 9,
          object{{"MAC", "02:00:00:00:00:09"}, {"logical_switch", to(4)}, {"locator", to(6)}});
  add_row(rows, "Mcast_Macs_Local", 10, object{{"logical_switch", to(4)}});
  add_row(rows, "Mcast_Macs_Remote", 11,
          object{{"MAC", "unknown-dst"}, {"logical_switch", to(4)}, {"locator_set", to(7)}});
  object changes;
  add_row(changes, "Physical_Port", 3, object{{"vlan_bindings", binding}}, "modify");
  add_row(changes, "Ucast_Macs_Remote", 9, object{{"locator", to(5)}}, "modify");
  add_row(changes, "Ucast_Macs_Local", 8, nullptr, "delete");
  add_row(changes, "Physical_Locator", 6, nullptr, "delete");
  return {bytes_of(json::serialize(rows) + "\n" + json::serialize(changes))};
}

}  // namespace weft::fuzz
