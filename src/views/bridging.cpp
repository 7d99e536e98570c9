#include "views/views.hpp"

#include <set>

#include "net/derivation.hpp"
#include "views/listing.hpp"

namespace weft::views {
namespace {

using model::MacKey;
using net::MacEntry;

/// MAC tables, gathered in one pass.
class MacTables {
 public:
  /// A bridged network has an EVPN or a device.
  enum class Networks : uint8_t { bridged, all };

  explicit MacTables(const Backend& backend, Networks wanted = Networks::bridged)
      : state_(&backend.state), derived_(&backend.derivation) {
    for (const auto& [key, entries] : derived_->switching.macs) {
      if (wanted == Networks::all || is_bridged(key.first))
        rows_[key.first][key.second].entry = &entries.front();
    }
    for (const auto& [key, neighbor] : derived_->switching.neighbors) add_address(key, neighbor.front().mac);
    for (const auto& [key, mac] : derived_->evpn.remote_neighbors) add_address(key, mac.front());
    for (const auto& [network, members] : derived_->routing.network_memberships) {
      for (const net::Membership& member : members) {
        if (member.address) add_address({network, *member.address}, member.mac);
      }
    }
  }

  /// Adds what both views say of a network.
  void describe(const Uuid& network, json::object& out) {
    out["network"] = text_of(network);
    out["network_name"] = name_of_network(network);
    const net::Evpn* evpn = derived_->evpn.evpns.find(network);
    out["vni"] = (evpn != nullptr ? evpn->vni : derived_->switching.segments.find(network)->vni).value;

    std::set<Ipv4> hosts;
    std::set<Ipv4> peers;
    for (const net::Chassis& host : derived_->switching.network_hosts.all(network)) hosts.insert(host.tep);
    for (const auto& [tep, vni] : derived_->evpn.flood_peers.all(network)) peers.insert(tep);
    json::object& flood = out["flood"].emplace_object();
    flood["hosts"] = texts_of(hosts);
    flood["devices"] = texts_of(derived_->l2gw.flood_devices.all(network));
    flood["peers"] = texts_of(peers);

    json::array& table = out["macs"].emplace_array();
    for (const auto& [mac, row] : rows_[network]) table.push_back(describe_mac({network, mac}, row));
  }

  json::array received(const Uuid& network) {
    json::array entries;
    for (const auto& [mac, row] : rows_[network]) {
      if (row.entry->origin != MacEntry::Origin::remote) continue;
      json::object entry{{"mac", text_of(mac)},
                         {"origin", "b"},
                         {"encap-type", "vxlan"},
                         {"l2vni", row.entry->at.vni.value}};
      if (!row.addresses.empty()) entry["destPrefix"] = text_of(Prefix::host(*row.addresses.begin()));
      entry["route-paths"].emplace_array().push_back(wrap("nexthop-address", text_of(row.entry->at.tep)));
      entries.push_back(std::move(entry));
    }
    return entries;
  }

  json::object list(const Listing& listing) const {
    using Found = std::pair<MacKey, const Row*>;
    std::vector<Found> found;
    for (const auto& [network, rows] : rows_) {
      const bool whole = listing.finds(name_of_network(network)) || listing.finds(network);
      for (const auto& [mac, row] : rows) {
        if (whole || is_found(listing, {network, mac}, row)) found.emplace_back(MacKey(network, mac), &row);
      }
    }
    const auto precedes = [this](const Found& a, const Found& b) {
      const Uuid& first = a.first.first;
      const Uuid& second = b.first.first;
      const auto order = first == second ? std::strong_ordering::equal
                                         : compare_names(name_of_network(first), name_of_network(second));
      return order != 0 ? order < 0 : a.first < b.first;
    };
    json::array page;
    for (const auto& [key, row] : listing.page(found, precedes)) {
      json::object shown = describe_mac(key, *row);
      shown["network"] = text_of(key.first);
      shown["network_name"] = name_of_network(key.first);
      page.push_back(std::move(shown));
    }
    return {{"macs", std::move(page)}, {"total", found.size()}};
  }

 private:
  struct Row {
    const MacEntry* entry = nullptr;
    std::set<IpAddress> addresses;
  };

  bool is_bridged(const Uuid& network) const {
    return derived_->evpn.evpns.contains(network) || derived_->l2gw.devices_on.contains(network);
  }

  const std::string& name_of_network(const Uuid& network) const {
    return state_->networks.peek(network)->name;
  }

  bool is_found(const Listing& listing, const MacKey& key, const Row& row) const {
    if (listing.finds(key.second) || listing.finds_any(row.addresses)) return true;
    const json::value source = source_of(key, *row.entry);
    return source.is_string() && listing.finds(std::string_view(source.get_string()));
  }

  void add_address(const std::pair<Uuid, IpAddress>& key, Mac mac) {
    const auto rows = rows_.find(key.first);
    if (rows != rows_.end() && rows->second.contains(mac)) rows->second[mac].addresses.insert(key.second);
  }

  /// The name of the host, device or BGP neighbour that reported a MAC.
  json::value source_of(const MacKey& key, const MacEntry& entry) const {
    if (entry.at.on_host()) return host_name(*state_, entry.at.host);
    if (entry.origin == MacEntry::Origin::remote) return text_of(derived_->evpn.remote_macs.find(key)->peer);
    for (const net::Device& device : derived_->l2gw.devices_on.all(key.first)) {
      if (device.tep == entry.at.tep) return foreign_text(device.name);
    }
    return nullptr;
  }

  json::object describe_mac(const MacKey& key, const Row& row) const {
    constexpr auto origins = std::to_array<std::string_view>({"router", "bgp", "port", "learnt", "device"});
    const MacEntry& entry = *row.entry;
    json::object out{
        {"mac", text_of(key.second)},
        {"origin", origins.at(static_cast<size_t>(entry.origin))},
        {"source", source_of(key, entry)},
        {"tep", entry.origin == MacEntry::Origin::router ? json::value() : text_of(entry.at.tep)},
        {"sequence", nullptr},
        {"duplicate", state_->duplicate_macs.contains(key)}};
    out["addresses"] = texts_of(row.addresses);
    if (const net::HomeMac* home = derived_->evpn.home_macs.find(key)) {
      out["sequence"] = home->sequence;
    } else if (entry.origin == MacEntry::Origin::remote) {
      out["sequence"] = derived_->evpn.remote_macs.find(key)->mobility.sequence;
    }
    return out;
  }

  const model::State* state_;
  const net::Derivation* derived_;
  std::map<Uuid, std::map<Mac, Row>> rows_;
};

}  // namespace

json::array vtep_list(const model::State& state) {
  json::array devices;
  for (const std::string& name : sorted_keys(state.vteps)) {
    const model::Vtep* vtep = state.vteps.find(name);
    const model::VtepLink* link = state.connected_vteps.peek(name);
    json::object device{{"name", foreign_text(name)},
                        {"tep", text_of(vtep->tep)},
                        {"ha_id", vtep->ha_id.empty() ? json::value() : foreign_text(vtep->ha_id)},
                        {"connected", link != nullptr}};
    device["connected_from"] = link != nullptr ? texts_of(link->addresses) : json::array();
    json::array& ports = device["ports"].emplace_array();
    for (const std::string& port : vtep->ports) ports.push_back(foreign_text(port));
    devices.push_back(std::move(device));
  }
  return devices;
}

View macs(const Backend& backend, const Query& query) {
  const auto listing = Listing::from(query);
  if (!listing) return std::unexpected(Refusal{listing.error().message});
  return json::serialize(MacTables(backend, MacTables::Networks::all).list(*listing));
}

json::array evpns(const Backend& backend) {
  MacTables tables(backend);
  json::array all;
  for (const Uuid& network : sorted_keys(backend.derivation.evpn.evpns)) {
    const net::Evpn* evpn = backend.derivation.evpn.evpns.find(network);
    json::object out{{"id", text_of(evpn->vpn)},
                     {"name", backend.state.vpns.peek(evpn->vpn)->name},
                     {"rd", text_of(evpn->rd)}};
    tables.describe(network, out);
    all.push_back(std::move(out));
  }
  return all;
}

json::object l2_gateways(const Backend& backend) {
  std::map<Uuid, std::set<net::DeviceVlan>> bound;
  for (const auto& [key, bindings] : backend.derivation.l2gw.vlans) {
    for (const model::VlanBinding& binding : bindings) bound[key.first].emplace(key.second, binding);
  }
  MacTables tables(backend);
  json::object view = wrap("devices", vtep_list(backend.state));
  json::array& networks = view["networks"].emplace_array();
  for (const auto& [network, bindings] : bound) {
    json::object out;
    tables.describe(network, out);
    const net::Chassis* server = backend.derivation.l2gw.device_servers.find(network);
    out["served_by"] = server != nullptr ? host_name(backend.state, server->id) : json::value();
    json::array& list = out["bindings"].emplace_array();
    for (const auto& [device, binding] : bindings) {
      list.push_back(json::object{
          {"device", foreign_text(device)}, {"port", foreign_text(binding.port)}, {"vlan", binding.vlan}});
    }
    networks.push_back(std::move(out));
  }
  return view;
}

json::array mac_vrf_tables(const Backend& backend) {
  const auto& by_network = backend.derivation.evpn.evpns;
  json::array all;
  if (by_network.size() == 0) return all;
  MacTables tables(backend);
  for (const Uuid& network : sorted_keys(by_network)) {
    const net::Evpn* evpn = by_network.find(network);
    json::object table = wrap("routeDistinguisher", evpn->rd ? text_of(evpn->rd) : text_of(evpn->vpn));
    if (json::array entries = tables.received(network); !entries.empty())
      table["macVrfEntry"] = std::move(entries);
    all.push_back(std::move(table));
  }
  return all;
}

}  // namespace weft::views
