#include "model/schema/resource.hpp"

#include <algorithm>

#include "model/state.hpp"

namespace weft::model {
namespace {

void add_key(Words& keys, std::string_view key) {
  if (!key.empty() && key != entry_key && std::ranges::count(keys, key) == 0) keys.push_back(key);
}

std::vector<Resource> gather_resources() {
  std::vector<Resource> all;
  for (const auto feature :
       {bgp_resources, qos_resources, network_resources, router_resources, security_resources, port_resources,
        trunk_resources, nat_resources, vpn_resources, l2gw_resources, host_resources, observed_resources}) {
    std::ranges::move(feature(), std::back_inserter(all));
  }
  for (Resource& resource : all) {
    if (resource.layout == Layout::named) resource.keys.insert(resource.keys.begin(), "id");
    for (const Field& each : resource.codec.fields) add_key(resource.keys, each.key);
    for (const Resource& inner : all) {
      if (inner.parent == resource.kind) add_key(resource.keys, inner.section);
    }
    for (const std::string_view key : resource.keys) add_key(resource.export_order, key);
  }
  return all;
}

}  // namespace

std::span<const Resource> resources() {
  static const std::vector<Resource> all = gather_resources();
  return all;
}

const Resource& resource_of(Kind kind) {
  const auto found = std::ranges::find(resources(), kind, &Resource::kind);
  if (found == resources().end()) throw std::logic_error("a kind of record has no resource");
  return *found;
}

}  // namespace weft::model
