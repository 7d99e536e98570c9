// Puts the descriptions of the stored objects together as one file.
#include <algorithm>
#include <boost/json/serialize.hpp>

#include "model/keys.hpp"
#include "site/catalog.hpp"
#include "site/site.hpp"

namespace weft::site {
namespace {

json::object& mapping_in(json::object& parent, std::string_view name) {
  json::value& member = parent[name];
  return member.is_null() ? member.emplace_object() : member.as_object();
}

json::array& list_in(json::object& parent, std::string_view name) {
  json::value& member = parent[name];
  return member.is_null() ? member.emplace_array() : member.as_array();
}

/// Unlike erase(), it keeps the order.
json::object without(const json::object& members, std::string_view unwanted) {
  json::object rest;
  for (const auto& [name, value] : members) {
    if (std::string_view(name) != unwanted) rest[name] = value;
  }
  return rest;
}

class Export {
 public:
  Export(const Catalog& catalog, std::optional<std::string> owner)
      : catalog_(&catalog), owner_(std::move(owner)) {
    for (const auto& [key, object] : catalog.objects()) {
      if (!owner_ || object.owner == owner_) chosen_.push_back(&object);
    }
    std::ranges::stable_sort(chosen_, {}, [](const Object* object) { return std::tie(object->label); });
  }

  bool is_empty() const { return chosen_.empty(); }

  json::object take(json::array notes) {
    notes_ = std::move(notes);
    if (owner_) file_["owner"] = *owner_;
    for (const Kind kind : {Kind::bgp_router, Kind::bgp_neighbor, Kind::bgp_vrf, Kind::max_paths,
                            Kind::bgp_network, Kind::tunnel_endpoint}) {
      for (const Object* object : chosen_) {
        if (object->kind == kind) add_peering(*object);
      }
    }
    for (const auto& [kind, section] : sections) {
      for (const Object* object : chosen_) {
        if (object->kind == kind && !object->is_part) add_named(*object, section);
      }
      if (kind == Kind::network) add_subnets();
    }
    for (const Object* object : chosen_) {
      if (object->is_part && object->parent == nullptr && !is_placeholder(*object)) leave_out(*object);
    }
    return {{"site", std::move(file_)}, {"notes", std::move(notes_)}};
  }

 private:
  static model::PortRole role_of(const Object& port) { return parsed(*port.stored, model::read_port).role; }
  static bool is_placeholder(const Object& object) {
    return object.kind == Kind::port && role_of(object) == model::PortRole::floating_ip;
  }

  void leave_out(const Object& object) {
    notes_.emplace_back(fmt::format("{} {} is left out: it refers to something that does not exist",
                                    object.kind_name(), object.key));
  }

  /// Nothing for an object that needs one that does not exist.
  std::optional<json::object> entry_of(const Object& object) {
    json::object entry = describe(*catalog_, object, object.stored.value());
    if (std::ranges::none_of(entry, [](const auto& member) { return member.value().is_null(); }))
      return entry;
    leave_out(object);
    return std::nullopt;
  }

  void add_peering(const Object& object) {
    json::object entry = entry_of(object).value();
    if (object.kind == Kind::tunnel_endpoint) {
      const auto [address, type] = model::key_halves(object.key);
      list_in(mapping_in(file_, "tunnel_endpoints"), address).emplace_back(type);
      return;
    }
    json::object& bgp = mapping_in(file_, "bgp");
    if (object.kind == Kind::bgp_router) {
      bgp = std::move(entry);
      for (const Object* part : object.parts) {
        json::object family = entry_of(*part).value();
        if (!family.contains("enabled")) list_in(bgp, "multipath").push_back(family["family"]);
      }
    } else if (object.kind == Kind::bgp_network) {
      list_in(bgp, "routes").push_back(std::move(entry));
    } else if (object.kind == Kind::max_paths) {
      mapping_in(bgp, "max_paths")[object.key] = entry["paths"];
    } else {
      mapping_in(bgp, object.kind == Kind::bgp_vrf ? "vrfs" : "neighbors")[object.key] = std::move(entry);
    }
    if (!object.stored_text(md5_leaf).empty()) {
      notes_.emplace_back(fmt::format(
          "the MD5 key of neighbour {} is left out; applying this file keeps the key that Weft has",
          object.key));
    }
  }

  void add_named(const Object& object, std::string_view section) {
    auto entry = entry_of(object);
    if (!entry) return;
    (*entry)["id"] = object.key;
    // A floating IP's port may itself have been left out.
    const json::value* port = entry->if_contains("port");
    if (port != nullptr && !mapping_in(file_, "ports").contains(port->as_string()) && !owner_)
      return leave_out(object);
    if (object.kind == Kind::security_group) {
      list_in(*entry, "ingress");
      list_in(*entry, "egress");
    }
    // Without this, an apply elsewhere would pick addresses for a gateway that has no port.
    if (entry->contains("gateway")) list_in(mapping_in(*entry, "gateway"), "addresses");
    // In the order of their content, which does not depend on their ids.
    std::multimap<std::string, const Object*> parts;
    for (const Object* part : object.parts)
      parts.emplace(json::serialize(describe(*catalog_, *part, part->stored.value())), part);
    for (const auto& [content, part] : parts) add_part(*entry, *part);
    mapping_in(file_, section)[object.label] = std::move(*entry);
  }

  void add_part(json::object& parent, const Object& part) {
    auto entry = entry_of(part);
    if (!entry) return;
    if (part.kind == Kind::security_rule) {
      list_in(parent, entry->at("direction").as_string()).push_back(without(*entry, "direction"));
    } else if (part.kind == Kind::l2_connection) {
      list_in(parent, "connections").push_back(std::move(*entry));
    } else {
      (*entry)["id"] = part.key;
      if (role_of(part) == model::PortRole::router_interface)
        return list_in(parent, "interfaces").push_back(std::move(*entry));
      json::value* gateway = parent.if_contains("gateway");
      if (gateway == nullptr || gateway->at("network") != entry->at("network")) return leave_out(part);
      for (const auto& [name, value] : *entry) gateway->as_object()[name] = value;
    }
  }

  void add_subnets() {
    for (const Object* subnet : chosen_) {
      auto entry = subnet->kind == Kind::subnet ? entry_of(*subnet) : std::nullopt;
      if (!entry) continue;
      const std::string network(entry->at("network").as_string());
      // One owner's subnet may be on another's network.
      if (!mapping_in(file_, "networks").contains(network))
        add_named(*catalog_->labelled(Kind::network, network), "networks");
      json::object shown = without(*entry, "network");
      shown["id"] = subnet->key;
      mapping_in(mapping_in(mapping_in(file_, "networks"), network), "subnets")[subnet->label] = shown;
    }
  }

  const Catalog* catalog_;
  std::optional<std::string> owner_;
  std::vector<const Object*> chosen_;
  json::object file_;
  json::array notes_;
};

}  // namespace

Result<json::object> export_site(const model::Documents& documents, const std::optional<std::string>& owner) {
  const Catalog catalog(documents);
  Export made(catalog, owner);
  if (owner && (owner->empty() || made.is_empty()))
    return fail("no site file with the owner {} has made anything", quote(*owner));
  json::array notes;
  if (!owner && !documents.all(Kind::transport_zone).empty())
    notes.emplace_back("transport zones are left out: a site file cannot hold them");
  return made.take(std::move(notes));
}

}  // namespace weft::site
