#include "api/openstack/parties.hpp"

#include <algorithm>
#include <set>

#include "model/state.hpp"

namespace weft::api {
namespace {

std::set<Uuid> ids_named_in(std::string_view text) {
  constexpr size_t length = 36;
  std::set<Uuid> ids;
  for (size_t at = 0; at + length <= text.size(); ++at) {
    if (const auto id = Uuid::parse(text.substr(at, length))) ids.insert(*id);
  }
  return ids;
}

}  // namespace

std::vector<std::pair<const Resource*, Uuid>> parties_to(Transaction& transaction, std::string_view message) {
  const std::set<Uuid> named = ids_named_in(message);
  const auto is_named = [&](const std::optional<Uuid>& id) { return id && named.contains(*id); };
  std::set<Uuid> ids = named;
  for (const auto& [id, port] : transaction.state().ports) {
    if (port.role == model::PortRole::router_interface
            ? std::ranges::any_of(port.fixed_ips, is_named, &model::FixedIp::subnet)
            : port.role == model::PortRole::router_gateway && is_named(port.device)) {
      ids.insert(id);
      if (port.device) ids.insert(*port.device);
    }
  }
  for (const auto& [id, vpn] : transaction.state().vpns) {
    if (std::ranges::any_of(vpn.routers, is_named)) ids.insert(id);
  }
  std::vector<std::pair<const Resource*, Uuid>> found;
  for (const Resource& resource : model::resources()) {
    if (resource.collection.empty()) continue;
    for (const Uuid& id : ids) {
      if (transaction.documents().find(resource.kind, id.to_string()) != nullptr)
        found.emplace_back(&resource, id);
    }
  }
  return found;
}

}  // namespace weft::api
