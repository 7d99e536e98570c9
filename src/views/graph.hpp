// The site as a graph. Ports are only counted, so its size follows the networks and hosts.
#pragma once

#include "views/alerts.hpp"

namespace weft::views {

struct SiteGraph {
  enum class Type : uint8_t { host, device, network, router, vpn, peer };
  static constexpr auto type_names =
      std::to_array<std::string_view>({"host", "device", "network", "router", "vpn", "peer"});

  struct Node {
    Type type = Type::host;
    std::string id;
    std::string name;
    /// Of its worst alert.
    std::optional<Severity> severity;
    /// Addresses, prefixes and RDs, for a search.
    std::vector<std::string> keywords;
    std::function<json::object()> details;
  };

  /// It leads from the guests' side towards the outside.
  struct Link {
    size_t from = 0;
    size_t to = 0;
    std::string_view kind;
    auto operator<=>(const Link&) const = default;
  };

  std::vector<Node> nodes;
  /// A link may be here more than once.
  std::vector<Link> links;
};

/// Call it when the derived tables have settled. It is valid until the engine next runs.
SiteGraph site_graph(const Backend& backend, std::span<const Problem> all_alerts);

}  // namespace weft::views
