#include "model/record.hpp"

#include <boost/json/monotonic_resource.hpp>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <cmath>

#include "model/change.hpp"
#include "model/keys.hpp"
#include "model/state.hpp"

namespace weft::model {
namespace {

/// Gives a change with its canonical key and its toggle. A null value erases.
using Decode = Result<Change> (*)(Kind kind, std::string_view key, const boost::json::value* value);

template <auto table, auto read>
Result<Change> decode_entry([[maybe_unused]] Kind kind, std::string_view text,
                            const boost::json::value* json) {
  using Table = std::remove_reference_t<decltype(std::declval<State&>().*table)>;
  auto key = parse_key<typename Table::Key>(text);
  if (!key) return std::unexpected(key.error());
  std::optional<typename Table::Value> parsed;
  if (json != nullptr) {
    auto result = JsonField::read(*json, read);
    if (!result) return std::unexpected(result.error());
    parsed = std::move(*result);
  }
  auto toggle = [at = *key, value = std::move(parsed)](State& state) mutable {
    value = (state.*table).exchange(at, std::move(value));
  };
  if constexpr (std::same_as<typename Table::Key, Uuid>) {
    std::optional<std::vector<std::string>> faults;
    if (json != nullptr && json->as_object().contains(faults_field))
      faults = JsonField::read(*json, read_faults).value();
    return Change{{.key = key_text(*key)},
                  [at = std::pair(kind, *key), object = std::move(toggle), faults](State& state) mutable {
                    object(state);
                    faults = state.faults.exchange(at, std::move(faults));
                  }};
  } else {
    return Change{{.key = key_text(*key)}, std::move(toggle)};
  }
}

template <class K, auto check>
Result<Change> decode_document(Kind /*kind*/, std::string_view text, const boost::json::value* json) {
  const auto key = parse_key<K>(text);
  if (!key) return std::unexpected(key.error());
  if (json != nullptr) {
    if (const auto checked = JsonField::read(*json, check); !checked) return std::unexpected(checked.error());
  }
  return Change{{.key = key_text(*key)}, [](State& /*state*/) {}};
}

Only read_presence(JsonField /*in*/) { return {}; }
uint64_t read_revision(JsonField in) { return in["revision"].number<uint64_t>(); }

void check_network_association(JsonField in) {
  in["bgpvpn_id"].as<Uuid>();
  in["network_id"].as<Uuid>();
}

void check_router_association(JsonField in) {
  in["bgpvpn_id"].as<Uuid>();
  in["router_id"].as<Uuid>();
}

struct Codec {
  std::string_view name;
  Decode decode;
};

// In the order of Kind. The names are part of the stored format.
constexpr auto codecs = std::to_array<Codec>({
    {"network", decode_entry<&State::networks, read_network>},
    {"subnet", decode_entry<&State::subnets, read_subnet>},
    {"port", decode_entry<&State::ports, read_port>},
    {"router", decode_entry<&State::routers, read_router>},
    {"floating-ip", decode_entry<&State::floating_ips, read_floating_ip>},
    {"security-group", decode_entry<&State::security_groups, read_security_group>},
    {"security-rule", decode_entry<&State::security_rules, read_security_rule>},
    {"vpn", decode_entry<&State::vpns, read_vpn>},
    {"l2-gateway", decode_entry<&State::l2_gateways, read_l2_gateway>},
    {"l2-connection", decode_entry<&State::l2_connections, read_l2_connection>},
    {"bgp-router", decode_entry<&State::bgp_router, read_bgp_router>},
    {"bgp-neighbor", decode_entry<&State::bgp_neighbors, read_bgp_neighbor>},
    {"bgp-vrf", decode_entry<&State::bgp_vrfs, read_bgp_vrf>},
    {"bgp-network", decode_entry<&State::bgp_networks, read_bgp_network>},
    {"multipath", decode_entry<&State::multipath, read_multipath>},
    {"max-paths", decode_entry<&State::max_paths, read_max_paths>},
    {"tunnel-endpoint", decode_entry<&State::tunnel_endpoints, read_tunnel_endpoint>},
    {"transport-zone", decode_entry<&State::transport_zones, read_transport_zone>},
    {"drained-host", decode_entry<&State::drained_hosts, read_presence>},
    {"network-association", decode_document<Uuid, check_network_association>},
    {"router-association", decode_document<Uuid, check_router_association>},
    {"remark", decode_document<std::string, read_presence>},
    {"host", decode_entry<&State::hosts, read_host>},
    {"plug", decode_entry<&State::plugs, read_plug>},
    {"learnt", decode_entry<&State::learnt, read_learnt>},
    {"vtep", decode_entry<&State::vteps, read_vtep>},
    {"vtep-mac", decode_entry<&State::vtep_macs, read_vtep_mac>},
    {"history", decode_entry<&State::history, read_revision>},
    {"allocation", nullptr},
});
static_assert(codecs.size() == static_cast<size_t>(Kind::allocation) + 1);

constexpr auto author_names = std::to_array<std::string_view>({"weft", "neutron", "restconf", "site-file"});

Result<Change> decode(Kind kind, std::string_view key, const boost::json::value* value) {
  const Decode function = codecs.at(static_cast<size_t>(kind)).decode;
  if (function == nullptr) return fail("only the engine changes an allocation");
  if (value != nullptr && !value->is_object()) return fail("must be an object");
  auto change = function(kind, key, value);
  if (change) change->record.kind = kind;
  return change;
}

/// What is stored must parse again at the next start.
Result<> check_storable(const boost::json::value& value, size_t depth = 0) {
  if (value.is_double() && !std::isfinite(value.get_double())) return fail("a number is too large");
  if (!value.is_structured()) return {};
  const size_t deepest = boost::json::parse_options().max_depth;
  if (depth == deepest) return fail("it nests deeper than {} levels", deepest);
  Result<> result;
  if (const auto* members = value.if_object()) {
    for (const auto& member : *members) {
      if (result) result = check_storable(member.value(), depth + 1);
    }
  } else {
    for (const auto& item : value.get_array()) {
      if (result) result = check_storable(item, depth + 1);
    }
  }
  return result;
}

Result<> restore_allocation(State& state, const Record& record) {
  const auto [name, key] = key_halves(record.key);
  const auto value = parse_number<uint64_t>(record.text.value_or(""));
  if (record.text && !value) return fail("its value is not a number");
  for (const auto& [known, allocations] : state.allocations()) {
    if (known != name) continue;
    allocations->restore(std::string(key), value);
    return {};
  }
  return fail("there is no such table");
}

Result<> apply_entry(State& state, const Record& record) {
  std::array<unsigned char, 4096> buffer;
  boost::json::monotonic_resource memory(buffer.data(), buffer.size());
  boost::json::value value(&memory);
  if (record.text) {
    boost::json::error_code error;
    // Names come from switches too, which do not promise UTF-8.
    boost::json::parse_options options;
    options.allow_invalid_utf8 = true;
    value = boost::json::parse(*record.text, error, &memory, options);
    if (error) return fail("not JSON: {}", error.message());
  }
  const auto change = decode(record.kind, record.key, record.text ? &value : nullptr);
  if (!change) return std::unexpected(change.error());
  change->toggle(state);
  return {};
}

}  // namespace

std::string_view name_of(Kind kind) { return codecs.at(static_cast<size_t>(kind)).name; }

std::string_view name_of(Author author) { return author_names.at(static_cast<size_t>(author)); }

Result<Kind> kind_named(std::string_view name) {
  const auto* found = std::ranges::find(codecs, name, &Codec::name);
  if (found == codecs.end()) return fail("{} is not a kind of record", quote(name));
  return static_cast<Kind>(found - codecs.begin());
}

Result<Author> author_named(std::string_view name) {
  const auto* found = std::ranges::find(author_names, name);
  if (found == author_names.end()) return fail("{} is not a source of records", quote(name));
  return static_cast<Author>(found - author_names.begin());
}

Result<> apply(State& state, const Record& record) {
  const Result<> applied =
      record.kind == Kind::allocation ? restore_allocation(state, record) : apply_entry(state, record);
  if (!applied) return fail("{} {}: {}", name_of(record.kind), quote(record.key), applied.error().message);
  return {};
}

Record history_record(std::string key, uint64_t revision) {
  return {Kind::history, std::move(key), fmt::format(R"({{"revision":{}}})", revision)};
}

uint64_t checksum_of(std::string_view kind, std::string_view key, std::string_view author,
                     std::string_view text) {
  return hash_of(text, hash_of(author, hash_of(key, hash_of(kind))));
}

std::vector<Record> take_allocation_records(State& state) {
  std::vector<Record> records;
  for (const auto& [name, allocations] : state.allocations()) {
    for (const auto& [key, value] : allocations->take_changes()) {
      records.push_back({Kind::allocation, fmt::format("{} {}", name, key)});
      if (value) records.back().text = std::to_string(*value);
    }
  }
  return records;
}

Result<Change> Change::set(Kind kind, std::string_view key, const boost::json::value& value, Author author) {
  if (const auto storable = check_storable(value); !storable) return std::unexpected(storable.error());
  // It fits one of etcd's transactions, so that any store can be moved to a cluster.
  constexpr size_t largest_object = 1'000'000;
  std::string text = boost::json::serialize(value);
  if (text.size() > largest_object)
    return std::unexpected(Error{fmt::format("it is larger than {} bytes", largest_object), true});
  auto change = decode(kind, key, &value);
  if (change) {
    change->record.text = std::move(text);
    change->record.author = author;
  }
  return change;
}

Result<Change> Change::erase(Kind kind, std::string_view key) { return decode(kind, key, nullptr); }

Result<std::string> canonical_key(Kind kind, std::string_view key) {
  auto change = decode(kind, key, nullptr);
  if (!change) return std::unexpected(change.error());
  return std::move(change->record.key);
}

}  // namespace weft::model
