#include "trace/flow_tables.hpp"

#include <bit>

namespace weft::trace {
namespace {

/// A trace holds up the daemon's loop while it runs.
constexpr size_t most_flows_tried = 20'000'000;

Result<bool> matches(ByteView match, const Packet& packet) {
  for (ByteReader in(match); !in.empty();) {
    const auto condition = of::read_masked(in);
    if (!condition) return std::unexpected(condition.error());
    if ((packet.get(condition->field) & condition->mask) != condition->value) return false;
  }
  return true;
}

}  // namespace

Result<std::vector<const of::Entry*>> FlowTables::match(HostId host, uint8_t table, const Packet& packet) {
  std::vector<const of::Entry*> best;
  uint16_t priority = 0;
  for (const Index* index : indexes_of(host)) {
    const auto flows = index->flows.find(table);
    if (flows == index->flows.end()) continue;
    flows_tried_ += flows->second.size();
    if (flows_tried_ > most_flows_tried) return fail("more than {} flows would be tried", most_flows_tried);
    for (const of::Entry* entry : flows->second) {
      if (entry->priority < priority) continue;
      const Result<bool> matched = matches(of::view_flow(*entry).match, packet);
      if (!matched) return std::unexpected(matched.error());
      if (!*matched) continue;
      if (entry->priority > priority) best.clear();
      priority = entry->priority;
      best.push_back(entry);
    }
  }
  std::ranges::sort(best, {}, &of::Entry::id);
  return best;
}

const of::Entry* FlowTables::numbered(HostId host, of::Entry::Kind kind, uint64_t id) {
  for (const Index* index : indexes_of(host)) {
    if (const auto found = index->numbered.find({kind, id}); found != index->numbered.end())
      return found->second;
  }
  return nullptr;
}

const FlowTables::Index& FlowTables::index_of(const net::Scope& scope) {
  std::unique_ptr<Index>& index = scopes_[scope];
  if (index) return *index;
  index = std::make_unique<Index>();
  outputs_->entries.for_each(scope, [&](const of::Entry& entry) {
    if (entry.kind == of::Entry::Kind::flow) index->flows[entry.table].push_back(&entry);
    if (entry.kind != of::Entry::Kind::flow) index->numbered[{entry.kind, entry.id}] = &entry;
  });
  return *index;
}

const std::vector<const FlowTables::Index*>& FlowTables::indexes_of(HostId host) {
  const auto [known, fresh] = hosts_.try_emplace(host);
  std::vector<const Index*>& indexes = known->second;
  if (fresh)
    outputs_->placements.for_each(host, [&](const auto& scope) { indexes.push_back(&index_of(scope)); });
  return indexes;
}

std::optional<of::Masked> condition_on(const of::Entry& flow, Field field) {
  for (ByteReader in(of::view_flow(flow).match); !in.empty();) {
    const auto condition = of::read_masked(in);
    if (condition && condition->field == field) return *condition;
  }
  return std::nullopt;
}

Prefix prefix_matched(const of::Entry& flow, IpFamily family, Field ipv4, Field ipv6) {
  const of::Masked condition =
      condition_on(flow, family == IpFamily::v4 ? ipv4 : ipv6).value_or(of::Masked{});
  const int length = std::popcount(static_cast<uint64_t>(condition.mask >> 64)) +
                     std::popcount(static_cast<uint64_t>(condition.mask));
  return {address_from(family, condition.value), static_cast<unsigned>(length)};
}

}  // namespace weft::trace
