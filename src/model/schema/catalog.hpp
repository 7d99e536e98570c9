// Every object that a site file can speak of: what is stored, whose it is, and what the files want of it.
#pragma once

#include "base/hash.hpp"
#include "model/documents.hpp"
#include "model/schema/resource.hpp"

namespace weft::model {

struct Object {
  Kind kind{};
  std::string key;
  /// What a file calls it. Among the kinds with names it is unique, though a stored name need not be.
  std::string label;
  std::optional<json::value> stored;
  Author author = Author::site_file;
  /// Empty unless a site file made it.
  std::string owner;

  /// A part is written inside its parent and goes when the parent no longer lists it: a router's port, a
  /// rule, an L2 gateway's connection or a multipath family.
  bool is_part = false;
  /// A part that a file has no entry for, and that is not missed in an export.
  bool is_hidden = false;
  Object* parent = nullptr;
  std::vector<Object*> parts;

  /// Where the files have it, and whose file that is.
  Item at;
  std::string declared_by;
  json::object wanted;
  /// An error elsewhere has left `wanted` without something that it needs.
  bool is_incomplete = false;
  bool doomed = false;

  bool is_declared() const { return at.given(); }
  /// Its kind and label, for a message.
  std::string title() const;
  std::string kind_name() const;
  /// Tells it from others of the same name.
  std::string label_suffix() const { return '-' + key.substr(0, 8); }
  /// A string member of what is stored, or the empty string.
  std::string stored_text(std::string_view name) const;
};

class Catalog {
 public:
  using Objects = std::map<std::pair<Kind, std::string>, Object>;

  explicit Catalog(const Documents& documents);
  Catalog(const Catalog&) = delete;
  Catalog& operator=(const Catalog&) = delete;

  Objects& objects() { return objects_; }
  const Objects& objects() const { return objects_; }
  Object& find_or_add(Kind kind, const std::string& key);
  const Object* find(Kind kind, const std::string& key) const;
  /// The stored object that had this label before the files were read.
  Object* labelled(Kind kind, std::string_view label) const;
  /// Makes it a part of that object, which may not exist.
  void attach(Object& part, Kind kind, const std::string& key);

  /// Brings the stored lists of what each owner made up to date with the objects.
  void record_owners(std::vector<Change>& changes) const;

  /// The prefixes of the stored subnets, by network.
  HashMap<Uuid, std::vector<Prefix>> stored_prefixes;

 private:
  void load_owners(const Documents& documents);
  void give_labels();

  Objects objects_;
  HashMap<std::pair<Kind, std::string>, Object*> labels_;
  std::vector<std::string> owner_lists_;
};

template <class T>
json::value json_or_null(const std::optional<T>& value) {
  if constexpr (Printable<T>) {
    return value ? json::value(value->to_string()) : json::value();
  } else {
    return value ? json::value(*value) : json::value();
  }
}

/// Sets a member if there is a value.
void put(json::object& document, std::string_view name, const auto& value) {
  if (value) document[name] = json_or_null(value);
}

}  // namespace weft::model
