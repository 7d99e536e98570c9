// OVSDB's notation for values, operations (RFC 7047 section 5) and changes (update2 in ovsdb-server(7)).
#pragma once

#include <boost/json/value.hpp>
#include <functional>
#include <map>
#include <set>
#include <vector>

#include "base/hash.hpp"
#include "base/ids.hpp"

namespace weft::ovsdb {

namespace json = boost::json;

using StringMap = std::map<std::string, std::string, std::less<>>;

/// Empty if the key is absent.
std::string_view lookup(const StringMap& map, std::string_view key);

/// A list that holds one list, which braces would not make.
inline json::array list_of(const json::array& only) { return json::array(1, only); }
json::value uuid(const Uuid& id);
json::value set(json::array atoms);
json::value map(const StringMap& pairs);

/// Adds an insert to `operations`, and returns a reference to the new row.
json::value insert(json::array& operations, std::string_view table, json::object row);
json::value update(std::string_view table, const Uuid& id, json::object row);
json::value mutate(std::string_view table, const Uuid& id, std::string_view column, std::string_view mutator,
                   json::value argument);
/// Adds the operations that give one key of a map column a value.
void set_key(json::array& operations, std::string_view table, const Uuid& id, std::string_view column,
             const std::string& key, const std::string& value);

struct RowChange {
  std::string_view table;
  Uuid id;
  /// Null if the row is deleted. A new row's columns are its difference from an empty row.
  const json::object* columns = nullptr;
};

/// `visit` may use the functions below, whose failures end the walk and become its result.
Result<> for_each_change(const json::value& table_updates,
                         const std::function<void(const RowChange&)>& visit);

// Each applies a column's difference. They throw on a value of the wrong shape.
void apply_diff(std::string& column, const json::value& diff);
void apply_diff(int64_t& column, const json::value& diff);
void apply_diff(std::optional<int64_t>& column, const json::value& diff);
void apply_diff(HashSet<Uuid>& column, const json::value& diff);
void apply_diff(std::set<Uuid>& column, const json::value& diff);
void apply_diff(HashSet<std::string>& column, const json::value& diff);
void apply_diff(StringMap& column, const json::value& diff);
void apply_diff(std::map<std::string, Uuid>& column, const json::value& diff);
void apply_diff(std::map<int64_t, Uuid>& column, const json::value& diff);
std::vector<Uuid> uuids_in(const json::value& set);
/// For a column that holds exactly one reference.
inline void apply_diff(Uuid& column, const json::value& diff) { column = uuids_in(diff).at(0); }

// For code that keeps a copy of some tables.
/// Each table's name, with the columns of it that are wanted.
using Monitored = std::vector<std::pair<std::string_view, std::vector<std::string_view>>>;

void read_column(const json::object& columns, std::string_view name, auto& column) {
  if (const json::value* diff = columns.if_contains(name)) apply_diff(column, *diff);
}

template <class Rows>
const typename Rows::mapped_type* find_row(const Rows& table, const typename Rows::key_type& key) {
  const auto found = table.find(key);
  return found == table.end() ? nullptr : &found->second;
}

/// The rows of an update come in no order, so another row may have taken the key already.
template <class K>
void unindex(HashMap<K, Uuid>& index, const K& key, const Uuid& id) {
  if (const Uuid* holder = find_row(index, key); holder != nullptr && *holder == id) index.erase(key);
}

}  // namespace weft::ovsdb
