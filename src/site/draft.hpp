// What the readers of a file's sections share while they work out the wanted documents.
#pragma once

#include <set>

#include "site/catalog.hpp"

namespace weft::site {

/// One address of a port or a floating IP.
struct Slot {
  Item at;
  /// Where it is, or else the subnets to pick it from.
  std::vector<const Range*> from;
  std::optional<IpAddress> address;
};

struct AddressRequest {
  Object* object = nullptr;
  const Object* network = nullptr;
  /// A floating IP has none.
  std::optional<Mac> mac;
  std::vector<Slot> slots;
};

struct File {
  Item root;
  std::string owner;
};

class Draft {
 public:
  /// Finds or makes the object for each name in the files.
  Draft(Input& input, Catalog& catalog, std::vector<File> files, bool prune);

  Input& input() const { return *input_; }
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
  /// Dooms the objects that are no longer wanted: either the parts, or the rest.
  void doom(bool parts);

  /// The object of this name or id, in the files or else stored.
  Object* resolve(Kind kind, const Item& reference);
  json::array resolve_all(Kind kind, const Item& references);
  /// The subnets that a port without a list of addresses draws on. None, with an error, beyond the limit.
  std::span<const Range> offer_ranges(const Object& network, const Item& at);
  /// Whether the model takes this document. If not, `at` has an error.
  static bool check(Kind kind, const std::string& key, const json::value& document, const Item& at);

  /// The subnets as they will be, in the order of their prefixes.
  Ranges ranges;
  /// Networks with a faulty subnet, of whose addresses nothing more should be said.
  HashSet<const Object*> doubtful;
  std::vector<AddressRequest> address_requests;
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
  std::string new_id(Kind kind, std::string_view owner, std::string_view seed) const;

  Input* input_;
  Catalog* catalog_;
  std::vector<File> files_;
  bool prune_;
  size_t offered_ranges_ = 0;
  std::set<std::string> owners_;
  std::map<Kind, std::vector<Object*>> declared_;
  HashMap<std::pair<Kind, std::string>, Object*> names_;
};

/// Refuses host bits, which are a slip more often than not.
std::optional<Prefix> read_prefix(const Item& in);
std::optional<uint64_t> read_vni(const Item& in);
/// A list of `to` and `via`, in Neutron's shape.
json::array read_routes(const Item& in);

// The readers, in the order in which they run.
void read_networks(Draft& draft);
void read_security_groups(Draft& draft);
void read_routers(Draft& draft);
void read_ports(Draft& draft);
void read_floating_ips(Draft& draft);
void read_l2_gateways(Draft& draft);
void read_vpns(Draft& draft);
void read_peering(Draft& draft, const File& file);

/// What a port or floating IP asks for. `asked` is its list of addresses and subnets, given or not.
AddressRequest read_address_request(Draft& draft, Object& object, const Object& network, const Item& asked,
                                    std::optional<Mac> mac);
/// Refuses clashes, picks the missing addresses, and writes all of them to the documents.
void assign_addresses(Draft& draft, const model::State& state);

}  // namespace weft::site
