// What the readers of the resources share while they work out the wanted documents.
#pragma once

#include <set>

#include "model/schema/catalog.hpp"
#include "net/core/schema/addresses.hpp"

namespace weft::model {

struct File {
  Item root;
  std::string owner;
};

class Draft {
 public:
  /// Finds or makes the object for each name in the files.
  Draft(SiteInput& input, Catalog& catalog, std::vector<File> files, bool prune);

  SiteInput& input() const { return *input_; }
  Catalog& catalog() const { return *catalog_; }
  const std::vector<File>& files() const { return files_; }
  /// In the order of the files.
  const std::vector<Object*>& declared(Kind kind) { return declared_[kind]; }

  /// One of these files' owners made it.
  bool is_ours(const Object& object) const { return owners_.contains(object.owner); }
  /// Neutron or another owner made it, so the files may only repeat it.
  bool is_locked(const Object& object) const;
  /// Why it is locked.
  static std::string maker_of(const Object& object);

  /// Null if the files already have this object.
  Object* declare(Kind kind, const std::string& key, const Item& at, const std::string& owner);
  /// Without a key it gets a new id, made from `seed`.
  Object* declare_part(Object& parent, Kind kind, std::optional<std::string> key, const Item& at,
                       std::string_view seed = {});
  /// Declares parts that have no identity but their content.
  void declare_values(Object& parent, Kind kind, std::vector<std::pair<Item, json::object>> values);

  /// Works out what the files want of every object, and which objects are no longer wanted.
  void read(const State& state);
  /// Refuses unknown keys, and reads the object's fields and then what its hook does.
  void read_entry(Object& object);
  /// From the object's `at` into its `wanted`.
  void read_fields(Object& object);

  /// The object of this name or id, in the files or else stored.
  Object* resolve(Kind kind, const Item& reference);
  json::array resolve_all(Kind kind, const Item& references);
  /// The object that a field of `object.wanted` refers to, if it has been read.
  const Object* referent(const Object& object, Kind kind, std::string_view name) const;
  /// Whether the model takes this document. If not, `at` has an error.
  static bool check(Kind kind, const std::string& key, const json::value& document, const Item& at);

  AddressPlan addresses;
  std::vector<std::string> notes;

 private:
  struct Entry {
    Kind kind;
    Item at;
    const std::string* owner;
  };

  std::vector<Entry> named_entries() const;
  void declare_named(const Entry& entry, const std::string& key);
  void check_namesake(const Object& object);
  void read_list(const Resource& listed, Object& parent);
  /// Dooms those of the chosen objects that are no longer wanted.
  void doom(bool (*is_chosen)(const Object&));
  std::string new_id(Kind kind, std::string_view owner, std::string_view seed) const;

  SiteInput* input_;
  Catalog* catalog_;
  std::vector<File> files_;
  bool prune_;
  std::set<std::string> owners_;
  std::map<Kind, std::vector<Object*>> declared_;
  HashMap<std::pair<Kind, std::string>, Object*> names_;
};

}  // namespace weft::model
