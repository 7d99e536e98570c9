// Looks packets up in the published flows of any host. It copies no flow: a scope's are sorted into tables by
// their addresses, once, when the first host that has the scope is asked about.
#pragma once

#include <map>

#include "net/outputs.hpp"
#include "trace/packet.hpp"

namespace weft::trace {

class FlowTables {
 public:
  /// Valid until `outputs` is next published.
  explicit FlowTables(const net::Outputs& outputs) : outputs_(&outputs) {}

  /// The matching flows of the highest priority, by cookie. A switch may take any of them.
  Result<std::vector<const of::Entry*>> match(HostId host, uint8_t table, const Packet& packet);
  const of::Entry* group(HostId host, uint32_t id) { return numbered(host, of::Entry::Kind::group, id); }
  const of::Entry* meter(HostId host, uint32_t id) { return numbered(host, of::Entry::Kind::meter, id); }

 private:
  struct Index {
    std::map<uint8_t, std::vector<const of::Entry*>> flows;
    HashMap<std::pair<of::Entry::Kind, uint64_t>, const of::Entry*> numbered;
  };

  const of::Entry* numbered(HostId host, of::Entry::Kind kind, uint64_t id);
  const Index& index_of(const net::Scope& scope);
  const std::vector<const Index*>& indexes_of(HostId host);

  const net::Outputs* outputs_;
  HashMap<net::Scope, std::unique_ptr<Index>> scopes_;
  std::map<HostId, std::vector<const Index*>> hosts_;
  size_t flows_tried_ = 0;
};

/// What a flow's match asks of one field.
std::optional<of::Masked> condition_on(const of::Entry& flow, Field field);
/// The same, for a pair of address fields of which it matches at most one.
Prefix prefix_matched(const of::Entry& flow, IpFamily family, Field ipv4, Field ipv6);

}  // namespace weft::trace
