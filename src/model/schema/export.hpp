// Stored objects in the words of a site file, and all of them put together as one file.
#pragma once

#include "model/schema/catalog.hpp"

namespace weft::model {

/// A valid document of `object` in the words of a file, with defaults and dangling references left out. Two
/// documents with the same description mean the same. A null member is a missing object that it needs.
json::object describe(const Catalog& catalog, const Object& object, const json::value& document);

/// What describe() gives to a resource's fields and hook.
struct Description {
  const Catalog* catalog;
  const Object* object;
  const json::value* document;
  json::object out;

  /// Leaves out an empty list.
  void list(std::string_view key, json::array items) {
    if (!items.empty()) out[key] = std::move(items);
  }
  /// Null if there is no such object.
  json::value label(Kind kind, const Uuid& id) const;
  bool is_stored() const { return object->stored && document == &*object->stored; }
  /// False for a stored address that no subnet of its network has, which a file could not say.
  bool is_usable(const Uuid& network, const IpAddress& address) const;
};

// These make the member if it is absent.
json::object& mapping_in(json::object& parent, std::string_view key);
json::array& list_in(json::object& parent, std::string_view key);
/// Unlike erase(), it keeps the order.
json::object without(const json::object& members, std::string_view unwanted);

class Export {
 public:
  /// Of everything, or of what one owner's files made.
  Export(const Catalog& catalog, std::optional<std::string> owner);

  bool is_empty() const { return chosen_.empty(); }
  /// The file as `site`, and `notes`.
  json::object take();

  const Catalog& catalog() const { return *catalog_; }
  /// Describes the object and puts it in its place.
  void add(const Object& object, json::object& into);
  /// Adds the object's parts to its entry, and puts that in its section.
  void place(const Object& object, json::object& entry, json::object& into);
  /// Whether an export of everything has left out the object with this label.
  bool lacks(Kind kind, const json::value& label);
  void leave_out(const Object& object);

  json::array notes;

 private:
  const Catalog* catalog_;
  std::optional<std::string> owner_;
  std::vector<const Object*> chosen_;
  json::object file_;
};

}  // namespace weft::model
