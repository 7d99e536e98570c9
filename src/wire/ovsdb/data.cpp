#include "wire/ovsdb/data.hpp"

#include <span>
#include <stdexcept>
#include <utility>

namespace weft::ovsdb {
namespace {

json::array where_uuid(const Uuid& id) { return list_of({"_uuid", "==", uuid(id)}); }

/// A set of one may be written as the bare atom.
std::span<const json::value> atoms_of(const json::value& value) {
  if (!value.is_array() || value.get_array().at(0) != "set") return {&value, 1};
  const json::array& atoms = value.get_array().at(1).as_array();
  return {atoms.data(), atoms.size()};
}

std::string string_atom(const json::value& atom) { return std::string(std::string_view(atom.as_string())); }

Uuid parse_row_id(std::string_view text) {
  const auto id = Uuid::parse(text);
  if (!id) throw std::invalid_argument(id.error().message);
  return *id;
}

Uuid uuid_atom(const json::value& atom) { return parse_row_id(atom.as_array().at(1).as_string()); }

/// The difference of a set lists what came and what went.
void toggle_atoms(auto& column, const json::value& diff, auto read) {
  for (const json::value& atom : atoms_of(diff)) {
    const auto [place, added] = column.insert(read(atom));
    if (!added) column.erase(place);
  }
}

/// The difference of a map lists new values, and removed pairs as they were.
void toggle_pairs(auto& column, const json::value& diff, auto read_key, auto read) {
  for (const json::value& pair : diff.as_array().at(1).as_array()) {
    const auto value = read(pair.as_array().at(1));
    const auto [place, added] = column.try_emplace(read_key(pair.as_array().at(0)), value);
    if (!added && std::exchange(place->second, value) == value) column.erase(place);
  }
}

}  // namespace

std::string_view lookup(const StringMap& map, std::string_view key) {
  const auto found = map.find(key);
  return found == map.end() ? std::string_view() : found->second;
}

json::value uuid(const Uuid& id) { return json::array{"uuid", id.to_string()}; }

json::value set(json::array atoms) { return json::array{"set", std::move(atoms)}; }

json::value map(const StringMap& pairs) {
  json::array list;
  for (const auto& [key, value] : pairs) list.emplace_back(json::array{key, value});
  return json::array{"map", std::move(list)};
}

json::value insert(json::array& operations, std::string_view table, json::object row) {
  const std::string name = fmt::format("row{}", operations.size());
  operations.push_back(
      json::object{{"op", "insert"}, {"table", table}, {"uuid-name", name}, {"row", std::move(row)}});
  return json::array{"named-uuid", name};
}

json::value update(std::string_view table, const Uuid& id, json::object row) {
  return json::object{{"op", "update"}, {"table", table}, {"where", where_uuid(id)}, {"row", std::move(row)}};
}

json::value mutate(std::string_view table, const Uuid& id, std::string_view column, std::string_view mutator,
                   json::value argument) {
  json::array mutations = list_of({column, mutator, std::move(argument)});
  return json::object{
      {"op", "mutate"}, {"table", table}, {"where", where_uuid(id)}, {"mutations", std::move(mutations)}};
}

void set_key(json::array& operations, std::string_view table, const Uuid& id, std::string_view column,
             const std::string& key, const std::string& value) {
  // An insert leaves a key that is there as it is (RFC 7047 section 5.1).
  operations.push_back(mutate(table, id, column, "delete", json::value(key)));
  operations.push_back(mutate(table, id, column, "insert", map({{key, value}})));
}

Result<> for_each_change(const json::value& table_updates,
                         const std::function<void(const RowChange&)>& visit) {
  try {
    for (const auto& table : table_updates.as_object()) {
      for (const auto& row : table.value().as_object()) {
        for (const auto& change : row.value().as_object()) {
          const json::object* columns = change.key() == "delete" ? nullptr : &change.value().as_object();
          visit({table.key(), parse_row_id(row.key()), columns});
        }
      }
    }
  } catch (const std::exception& error) {
    // What Boost.JSON throws for a value of the wrong kind differs between its versions.
    return fail("a database update is malformed: {}", quote(error.what()));
  }
  return {};
}

void apply_diff(std::string& column, const json::value& diff) {
  const auto atoms = atoms_of(diff);
  column = atoms.empty() ? std::string() : string_atom(atoms.front());
}

void apply_diff(int64_t& column, const json::value& diff) { column = diff.as_int64(); }

void apply_diff(std::optional<int64_t>& column, const json::value& diff) {
  const auto atoms = atoms_of(diff);
  column = atoms.empty() ? std::nullopt : std::optional(atoms.front().as_int64());
}

void apply_diff(HashSet<Uuid>& column, const json::value& diff) { toggle_atoms(column, diff, uuid_atom); }
void apply_diff(std::set<Uuid>& column, const json::value& diff) { toggle_atoms(column, diff, uuid_atom); }

void apply_diff(HashSet<std::string>& column, const json::value& diff) {
  toggle_atoms(column, diff, string_atom);
}

void apply_diff(StringMap& column, const json::value& diff) {
  toggle_pairs(column, diff, string_atom, string_atom);
}

void apply_diff(std::map<std::string, Uuid>& column, const json::value& diff) {
  toggle_pairs(column, diff, string_atom, uuid_atom);
}

void apply_diff(std::map<int64_t, Uuid>& column, const json::value& diff) {
  toggle_pairs(column, diff, [](const json::value& atom) { return atom.as_int64(); }, uuid_atom);
}

std::vector<Uuid> uuids_in(const json::value& set) {
  std::vector<Uuid> ids;
  for (const json::value& atom : atoms_of(set)) ids.push_back(uuid_atom(atom));
  return ids;
}

}  // namespace weft::ovsdb
