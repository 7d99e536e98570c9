#include "site/catalog.hpp"

#include <algorithm>
#include <boost/json/parse.hpp>

namespace weft::site {
namespace {

constexpr auto file_kinds =
    std::to_array<Kind>({Kind::network, Kind::subnet, Kind::port, Kind::router, Kind::floating_ip,
                         Kind::security_group, Kind::security_rule, Kind::vpn, Kind::l2_gateway,
                         Kind::l2_connection, Kind::bgp_router, Kind::bgp_neighbor, Kind::bgp_vrf,
                         Kind::bgp_network, Kind::multipath, Kind::max_paths, Kind::tunnel_endpoint});

// A remark whose key is this, a shard's number and an owner's name lists that owner's objects by kind. The
// shards keep each record small.
constexpr std::string_view owner_prefix = "site-owner ";
constexpr uint64_t owner_shards = 64;

bool has_name(const Object& object) {
  return !object.is_part &&
         (object.kind == Kind::subnet ||
          std::ranges::count(sections, object.kind, &std::pair<Kind, std::string_view>::first) > 0);
}

}  // namespace

std::string Object::kind_name() const {
  return std::string(kind == Kind::port && is_part ? "router-port" : name_of(kind));
}

std::string Object::title() const { return label.empty() ? kind_name() : kind_name() + ' ' + quote(label); }

std::string Object::stored_text(std::string_view name) const {
  const json::value* member = stored ? stored->as_object().if_contains(name) : nullptr;
  return member != nullptr && member->is_string() ? std::string(member->get_string()) : "";
}

Range Range::of(const Object& subnet, const json::value& document) {
  using enum model::Ipv6Mode;
  const model::Subnet read = parsed(document, model::read_subnet);
  const model::Ipv6Mode mode = read.address_mode != unset ? read.address_mode : read.ra_mode;
  Range range{&subnet, read.cidr, read.gateway, mode == slaac || mode == dhcpv6_stateless};
  // The Neutron API stores pools unchecked, so one that makes no sense is passed over.
  std::ignore = JsonField::read(document, [&](JsonField in) {
    for (const JsonField& pool : in["allocation_pools"].items()) {
      const auto first = IpAddress::parse(pool["start"].text());
      const auto last = IpAddress::parse(pool["end"].text());
      if (first && last && *first <= *last && read.cidr.contains(*first) && read.cidr.contains(*last))
        range.pools.emplace_back(*first, *last);
    }
  });
  return range;
}

Catalog::Catalog(const model::Documents& documents) {
  for (const Kind kind : file_kinds) {
    for (const auto& [key, document] : documents.all(kind)) {
      Object& object = find_or_add(kind, key);
      object.stored = json::parse(document.text());
      object.author = document.author();
    }
  }
  load_owners(documents);
  for (auto& [key, object] : objects_) link(object);
  give_labels();
}

Object& Catalog::find_or_add(Kind kind, const std::string& key) {
  return objects_.try_emplace({kind, key}, Object{.kind = kind, .key = key, .label = key}).first->second;
}

const Object* Catalog::find(Kind kind, const std::string& key) const {
  const auto found = objects_.find({kind, key});
  return found == objects_.end() ? nullptr : &found->second;
}

Object* Catalog::labelled(Kind kind, std::string_view label) const {
  const auto found = labels_.find({kind, std::string(label)});
  return found == labels_.end() ? nullptr : found->second;
}

bool Catalog::has_stored_subnet(const Uuid& network, const IpAddress& address) const {
  const auto found = stored_ranges_.find(network.to_string());
  return found != stored_ranges_.end() &&
         std::ranges::any_of(found->second, [&](const Range& range) { return range.cidr.contains(address); });
}

void Catalog::load_owners(const model::Documents& documents) {
  for (const auto& [key, document] : documents.all(Kind::remark)) {
    if (!key.starts_with(owner_prefix)) continue;
    owner_lists_.push_back(key);
    const std::string owner = key.substr(key.find(' ', owner_prefix.size()) + 1);
    const json::value lists = json::parse(document.text());
    for (const auto& [kind, keys] : lists.as_object()) {
      for (const json::value& listed : keys.as_array()) {
        // It may have been deleted since, and made again through another API.
        const auto found = objects_.find({model::kind_named(kind).value(), std::string(listed.as_string())});
        if (found != objects_.end() && found->second.author == model::Author::site_file)
          found->second.owner = owner;
      }
    }
  }
}

void Catalog::record_owners(std::vector<model::Change>& changes) const {
  std::map<std::string, json::object> lists;
  for (const auto& [key, object] : objects_) {
    if (object.owner.empty() || object.doomed) continue;
    const auto shard = fmt::format("{}{} {}", owner_prefix, hash_of(object.key) % owner_shards, object.owner);
    json::value& keys = lists[shard][name_of(object.kind)];
    (keys.is_null() ? keys.emplace_array() : keys.get_array()).emplace_back(object.key);
  }
  for (const std::string& key : owner_lists_) {
    if (!lists.contains(key)) changes.push_back(model::Change::erase(Kind::remark, key).value());
  }
  for (const auto& [key, list] : lists)
    changes.push_back(model::Change::set(Kind::remark, key, list, model::Author::site_file).value());
}

void Catalog::link(Object& object) {
  const json::value& document = object.stored.value();
  const auto attach = [&](Kind kind, const std::string& key) {
    object.is_part = true;
    const auto found = objects_.find({kind, key});
    if (found == objects_.end()) return;
    object.parent = &found->second;
    object.parent->parts.push_back(&object);
  };
  if (object.kind == Kind::subnet) {
    const Uuid network = parsed(document, model::read_subnet).network;
    stored_ranges_[network.to_string()].push_back(Range::of(object, document));
  } else if (object.kind == Kind::port) {
    const model::Port port = parsed(document, model::read_port);
    if (port.role == model::PortRole::router_interface || port.role == model::PortRole::router_gateway)
      attach(Kind::router, port.device.value_or(Uuid{}).to_string());
    // Neutron's placeholder for a floating IP has no entry of its own.
    if (port.role == model::PortRole::floating_ip) object.is_part = true;
  } else if (object.kind == Kind::security_rule) {
    attach(Kind::security_group, parsed(document, model::read_security_rule).group.to_string());
  } else if (object.kind == Kind::l2_connection) {
    attach(Kind::l2_gateway, parsed(document, model::read_l2_connection).gateway.to_string());
  } else if (object.kind == Kind::multipath) {
    attach(Kind::bgp_router, "");
  }
}

// What a site file named keeps its name. Others that share a name get the start of their ids after it.
void Catalog::give_labels() {
  HashMap<std::pair<Kind, std::string>, size_t> bearers;
  for (const auto& [key, object] : objects_) {
    if (has_name(object)) ++bearers[{object.kind, object.stored_text("name")}];
  }
  for (const bool from_file : {true, false}) {
    for (auto& [key, object] : objects_) {
      if (!has_name(object) || object.owner.empty() == from_file) continue;
      std::string label = object.stored_text("name");
      if (!from_file && !label.empty() && bearers[{object.kind, label}] > 1) label += object.label_suffix();
      if (is_name(label) && !Uuid::parse(label) && !labels_.contains({object.kind, label}))
        object.label = label;
      labels_[{object.kind, object.label}] = &object;
    }
  }
  for (auto& [key, object] : objects_) {
    if (object.parent != nullptr) object.label = object.parent->label;
  }
}

}  // namespace weft::site
