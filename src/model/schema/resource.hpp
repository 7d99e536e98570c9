// The one description of each kind of record. Storing, the Neutron API, site files, export and OpenAPI all
// work from it. Each feature describes its own kinds in its schema file, such as net/nat/schema.cpp.
#pragma once

#include <span>

#include "model/change.hpp"
#include "model/schema/item.hpp"

namespace weft::model {

class Catalog;
class Document;
class Draft;
class Export;
struct Description;
struct Holding;
struct Object;

struct FieldOptions {
  /// A member that is an address or an id, and not optional, is required without this.
  bool required = false;
  /// For an id or a list of ids. A site file gives names in their place.
  std::optional<Kind> refers_to;
  /// It refers to the object that this one is written inside in a site file.
  bool is_parent = false;
  /// Neutron deletes this object without a word when it deletes the one referred to.
  bool cascades = false;
  /// The bounds of a number. `most` also bounds the length of a list.
  uint64_t least = 0;
  uint64_t most = UINT64_MAX;
  /// What the Neutron API stores when the field is left out.
  std::optional<json::value> filled;
  /// A PUT that omits it clears it.
  bool cleared_by_put = false;
  /// Neutron does not know the field, so the operator's value stays until it is set to null.
  bool kept = false;
  /// A list from which unusable items may be left out, since that lets no more traffic through.
  bool dispensable = false;
  /// The resource's own hook reads it from a site file.
  bool read_by_hook = false;
  /// No export or plan shows it.
  bool secret = false;
  /// An earlier release stored it unread. So a stored value that does not parse is ignored, and only a new
  /// one is refused.
  bool added = false;
};

/// The key of a field that a site file gives as the entry's own key, as it does a neighbour's address.
inline constexpr std::string_view entry_key = "(key)";

struct Field {
  /// As it is stored, which is as Neutron or RESTCONF spells it.
  std::string_view name;
  /// In a site file. Empty if it has no key of its own there.
  std::string_view key;
  /// Its type in JSON Schema.
  std::string_view type;
  FieldOptions options;
  /// From a site file's value to the stored one. Null stores nothing.
  std::function<json::value(Draft&, const Item&)> read;
};

/// What needs the resource's C++ type. stored_in() makes it from a table of fields.
struct Codec {
  /// Gives a change with its canonical key and its toggle. A null value erases.
  std::function<Result<Change>(Kind, std::string_view key, const json::value*)> decode;
  std::vector<Field> fields;
  std::function<void(Description&)> describe;
  std::function<Uuid(const json::value& document)> parent_of;
  /// Checks the `added` fields, but for those that are as in `old`.
  std::function<Result<>(const json::value& document, const Document* old)> check_added;
  /// The objects that are deleted together with this one of another kind.
  std::function<std::vector<Uuid>(const State&, Kind, const Uuid&)> deleted_with;
};

/// What becomes of an object of Neutron's with a field that Weft cannot use. See api/neutron/salvage.hpp.
enum class Unusable : uint8_t { field_ignored, object_closed, object_refused };

/// How a site file holds the objects of a kind.
enum class Layout : uint8_t {
  absent,
  /// `section` maps names to entries.
  named,
  /// `section` is a list in the parent's entry. Its items have no identity but their content.
  listed,
  /// Hooks read and write it.
  by_hooks,
};

struct Resource {
  Kind kind{};
  /// Part of the stored format.
  std::string_view name;
  Codec codec;

  // The Neutron API.
  /// The plural in bodies, and the path, where dashes may stand for its underscores. Empty if it has none.
  std::string_view collection;
  /// Adds the defaults that depend on other fields. The object may be one that does not parse.
  void (*add_defaults)(const Uuid& id, json::value& object) = nullptr;
  Unusable unusable = Unusable::field_ignored;

  // Site files. Each hook is optional.
  Layout layout = Layout::absent;
  std::optional<Kind> parent;
  /// Its key in the parent's entry, or without a parent at the top of the file.
  std::string_view section;
  /// The keys of an entry, in the order in which errors and exports list them. Those of its fields, and the
  /// sections inside it, are added at the end if they are missing.
  Words keys;
  /// An entry may be written as the value of this key alone.
  std::string_view main_key;
  /// For an export that has another order: the keys that lead. The rest are added.
  Words export_order;
  /// What messages call an object that is a part of another, if not `name`.
  std::string_view part_name;
  /// Notes how a stored object belongs with others.
  void (*link)(Catalog&, Object&) = nullptr;
  /// Declares and reads the objects of a section that has no names.
  void (*read_section)(Draft&, const Item& section, const std::string& owner) = nullptr;
  /// Replaces the loop that calls Draft::read_entry() for each named object.
  void (*read_all)(Draft&) = nullptr;
  /// Reads what the fields have not, from the object's `at` into its `wanted`.
  void (*read)(Draft&, Object&) = nullptr;
  /// Replaces Export::place(). `into` is the parent's entry for a part, and else the file.
  void (*write)(Export&, const Object&, json::object& entry, json::object& into) = nullptr;
  /// The addresses that a stored object has on a network.
  Holding (*holding)(const json::value& document) = nullptr;

  std::string singular() const {
    const bool ies = collection.ends_with("ies");
    return std::string(collection.substr(0, collection.size() - (ies ? 3 : 1))) + (ies ? "y" : "");
  }
};

/// In the order in which a site file is read and exported.
std::span<const Resource> resources();
const Resource& resource_of(Kind kind);

}  // namespace weft::model
