// Everything durable is a record: a piece of JSON under a kind and a key.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/observations.hpp"

namespace weft::model {

struct Resource;
struct State;

/// Weft adds these to an object of which it cannot use all: a list of reasons, and a flag.
constexpr std::string_view faults_field = "weft:faults";
constexpr std::string_view closed_field = "weft:closed";

/// Each has a Resource, which describes it.
enum class Kind : uint8_t {
  // Intent.
  network,
  subnet,
  port,
  router,
  floating_ip,
  port_forwarding,
  security_group,
  security_rule,
  address_group,
  qos_policy,
  trunk,
  vpn,
  port_association,
  l2_gateway,
  l2_connection,
  bgp_router,
  bgp_neighbor,
  bgp_vrf,
  bgp_network,
  multipath,
  max_paths,
  tunnel_endpoint,
  transport_zone,
  drained_host,
  // Intent that is only a document, with no table in the State.
  network_association,
  router_association,
  remark,
  // The rest has no document.
  host,
  plug,
  learnt,
  vtep,
  vtep_mac,
  history,
  allocation,
};

constexpr bool is_intent(Kind kind) { return kind < Kind::host; }

/// Which client made a record. Each deletes only its own when it reconciles. The API and the store call it
/// "door".
enum class Author : uint8_t { weft, neutron, restconf, site_file };

// The names that are stored.
std::string_view name_of(Kind kind);
std::string_view name_of(Author author);
Result<Kind> kind_named(std::string_view name);
Result<Author> author_named(std::string_view name);

struct Record {
  Kind kind{};
  /// The parts of a compound key are joined by spaces.
  std::string key;
  /// Nothing erases.
  std::optional<std::string> text;
  Author author = Author::weft;
  bool operator==(const Record&) const = default;
};

/// Sets or erases the record's entry in `state`, or restores its allocation. An error changes nothing.
Result<> apply(State& state, const Record& record);

// The record for one entry as `state` has it now: an erasure if it has none.
Record host_record(const State& state, HostId host);
Record plug_record(const State& state, const std::pair<HostId, Uuid>& key);
Record learnt_record(const State& state, const std::pair<Uuid, IpAddress>& key);
Record vtep_record(const State& state, const std::string& name);
Record vtep_mac_record(const State& state, const VtepMacKey& key);

/// The observations, and the other records that are not intent.
std::vector<Resource> observed_resources();

Record history_record(std::string key, uint64_t revision);

/// What each store keeps beside a record, to tell if it has been damaged.
uint64_t checksum_of(std::string_view kind, std::string_view key, std::string_view author,
                     std::string_view text);

/// The changes of all allocations since the last call.
std::vector<Record> take_allocation_records(State& state);

}  // namespace weft::model
