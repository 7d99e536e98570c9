#include "model/record.hpp"

#include <boost/json/monotonic_resource.hpp>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <cmath>

#include "model/change.hpp"
#include "model/keys.hpp"
#include "model/schema/resource.hpp"
#include "model/state.hpp"

namespace weft::model {
namespace {

constexpr auto author_names = std::to_array<std::string_view>({"weft", "neutron", "restconf", "site-file"});

Result<Change> decode(Kind kind, std::string_view key, const boost::json::value* value) {
  if (kind == Kind::allocation) return fail("only the engine changes an allocation");
  if (value != nullptr && !value->is_object()) return fail("must be an object");
  return resource_of(kind).codec.decode(kind, key, value);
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

std::string_view name_of(Kind kind) { return resource_of(kind).name; }

std::string_view name_of(Author author) { return author_names.at(static_cast<size_t>(author)); }

Result<Kind> kind_named(std::string_view name) {
  const auto found = std::ranges::find(resources(), name, &Resource::name);
  if (found == resources().end()) return fail("{} is not a kind of record", quote(name));
  return found->kind;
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

Result<Change> Change::set(Kind kind, std::string_view key, const boost::json::value& value, Author author,
                           const Document* old) {
  if (const auto storable = check_storable(value); !storable) return std::unexpected(storable.error());
  // It fits one of etcd's transactions, so that any store can be moved to a cluster.
  constexpr size_t largest_object = 1'000'000;
  std::string text = boost::json::serialize(value);
  if (text.size() > largest_object)
    return std::unexpected(Error{fmt::format("it is larger than {} bytes", largest_object), true});
  auto change = decode(kind, key, &value);
  if (const auto& check_added = resource_of(kind).codec.check_added; change && check_added) {
    if (const auto usable = check_added(value, old); !usable) return std::unexpected(usable.error());
  }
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
