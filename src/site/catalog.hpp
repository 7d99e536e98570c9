// Every object that a site file can speak of: what is stored, whose it is, and what the files want of it.
#pragma once

#include "base/hash.hpp"
#include "model/change.hpp"
#include "model/documents.hpp"
#include "model/parse.hpp"
#include "site/input.hpp"

namespace weft::site {

using model::Kind;

/// The kinds that have names, each with its section of a file. Subnets are inside their networks.
inline constexpr auto sections =
    std::to_array<std::pair<Kind, std::string_view>>({{Kind::network, "networks"},
                                                      {Kind::router, "routers"},
                                                      {Kind::security_group, "security_groups"},
                                                      {Kind::port, "ports"},
                                                      {Kind::floating_ip, "floating_ips"},
                                                      {Kind::vpn, "vpns"},
                                                      {Kind::l2_gateway, "l2_gateways"}});

/// Where a neighbour's document has its MD5 key.
inline constexpr std::string_view md5_leaf = "tcp-md5-signature-password";

struct Object {
  Kind kind{};
  std::string key;
  /// What a file calls it. Among the kinds with names it is unique, though a stored name need not be.
  std::string label;
  std::optional<json::value> stored;
  model::Author author = model::Author::site_file;
  /// Empty unless a site file made it.
  std::string owner;

  /// A part is written inside its parent and goes when the parent no longer lists it: a router's port, a
  /// rule, an L2 gateway's connection or a multipath family.
  bool is_part = false;
  Object* parent = nullptr;
  std::vector<Object*> parts;

  /// Where the files have it, and whose file that is.
  Item at;
  std::string declared_by;
  json::object wanted;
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

/// A subnet, as far as addresses are concerned.
struct Range {
  const Object* subnet = nullptr;
  Prefix cidr;
  std::optional<IpAddress> gateway;
  /// Guests make their own addresses from their MACs.
  bool autoconfigured = false;
  std::vector<std::pair<IpAddress, IpAddress>> pools;

  static Range of(const Object& subnet, const json::value& document);
};
/// By the network's id.
using Ranges = HashMap<std::string, std::vector<Range>>;

class Catalog {
 public:
  using Objects = std::map<std::pair<Kind, std::string>, Object>;

  explicit Catalog(const model::Documents& documents);
  Catalog(const Catalog&) = delete;
  Catalog& operator=(const Catalog&) = delete;

  Objects& objects() { return objects_; }
  const Objects& objects() const { return objects_; }
  Object& find_or_add(Kind kind, const std::string& key);
  const Object* find(Kind kind, const std::string& key) const;
  /// The stored object that had this label before the files were read.
  Object* labelled(Kind kind, std::string_view label) const;
  bool has_stored_subnet(const Uuid& network, const IpAddress& address) const;

  /// Brings the stored lists of what each owner made up to date with the objects.
  void record_owners(std::vector<model::Change>& changes) const;

 private:
  void load_owners(const model::Documents& documents);
  void link(Object& object);
  void give_labels();

  Objects objects_;
  HashMap<std::pair<Kind, std::string>, Object*> labels_;
  Ranges stored_ranges_;
  std::vector<std::string> owner_lists_;
};

/// Sets a member if there is a value.
void put(json::object& document, std::string_view name, const auto& value) {
  if (!value) return;
  if constexpr (Printable<std::remove_cvref_t<decltype(*value)>>) {
    document[name] = value->to_string();
  } else {
    document[name] = *value;
  }
}

/// `document` must be valid.
template <class Read>
auto parsed(const json::value& document, Read read) {
  return JsonField::read(document, read).value();
}

/// A valid document of `object` in the words of a file, with defaults and dangling references left out. Two
/// documents with the same description mean the same.
json::object describe(const Catalog& catalog, const Object& object, const json::value& document);

}  // namespace weft::site
