#include "api/neutron/vpns.hpp"

#include "api/neutron/objects.hpp"

namespace weft::api {
namespace {

struct Association {
  Uuid vpn;
  Uuid member;
  bool operator==(const Association&) const = default;
};

Association association_in(const model::Document& document, const MemberType& type) {
  const auto read = [&](JsonField in) {
    return Association{in["bgpvpn_id"].as<Uuid>(), in[type.field].as<Uuid>()};
  };
  return JsonField::read(object_of(document), read).value();
}

/// The key and the member of each.
std::vector<std::pair<std::string, Uuid>> associations_of(const model::Documents& documents, const Uuid& vpn,
                                                          const MemberType& type) {
  std::vector<std::pair<std::string, Uuid>> found;
  for (const auto& [key, document] : documents.all(type.association)) {
    const Association association = association_in(document, type);
    if (association.vpn == vpn) found.emplace_back(key, association.member);
  }
  return found;
}

Result<std::vector<Uuid>> members_in(const json::value& vpn, const MemberType& type) {
  return JsonField::read(vpn, [&](JsonField in) { return in[type.list].list<Uuid>(); });
}

}  // namespace

Result<> stage_vpn(Transaction& transaction, const Uuid& id, json::value& vpn, Author author) {
  const bool is_new = transaction.documents().find(Kind::vpn, id.to_string()) == nullptr;
  for (const MemberType& type : {vpn_networks, vpn_routers}) {
    auto members = members_in(vpn, type);
    if (!members) return std::unexpected(members.error());
    for (const auto& [key, member] : associations_of(transaction.documents(), id, type)) {
      if (std::ranges::find(*members, member) != members->end()) continue;
      if (is_new) {
        members->push_back(member);
      } else {
        stage_erase(transaction, type.association, key);
      }
    }
    vpn.as_object()[type.list] = texts_of(*members);
  }
  return stage_set(transaction, Kind::vpn, id.to_string(), vpn, author);
}

void erase_vpn(Transaction& transaction, const Uuid& id) {
  for (const MemberType& type : {vpn_networks, vpn_routers}) {
    for (const auto& [key, member] : associations_of(transaction.documents(), id, type)) {
      stage_erase(transaction, type.association, key);
    }
  }
  stage_erase(transaction, Kind::vpn, id.to_string());
}

Result<> edit_members(Transaction& transaction, const Uuid& vpn, const MemberType& type,
                      std::span<const Uuid> members, bool add) {
  const model::Document* document = transaction.documents().find(Kind::vpn, vpn.to_string());
  if (document == nullptr) return {};
  json::value edited = object_of(*document);
  edited.as_object().erase(driver_hash_field);
  std::vector<Uuid> list = members_in(edited, type).value();
  if (add) {
    list.insert(list.end(), members.begin(), members.end());
  } else {
    const HashSet<Uuid> leaving(members.begin(), members.end());
    std::erase_if(list, [&](const Uuid& member) { return leaving.contains(member); });
  }
  edited.as_object()[type.list] = texts_of(list);
  if (!add) return stage_vpn(transaction, vpn, edited, document->author());
  // Adding ends no association, so the search for those is spared.
  edited.as_object()[type.list] = texts_of(members_in(edited, type).value());
  return stage_set(transaction, Kind::vpn, vpn.to_string(), edited, document->author());
}

Result<> stage_association(Transaction& transaction, const MemberType& type, const Uuid& id,
                           const json::value& association) {
  const std::string key = id.to_string();
  const auto current = [&]() -> std::optional<Association> {
    const model::Document* document = transaction.documents().find(type.association, key);
    return document != nullptr ? std::optional(association_in(*document, type)) : std::nullopt;
  };
  const std::optional<Association> before = current();
  if (auto staged = stage_set(transaction, type.association, key, association, Author::neutron); !staged) {
    return staged;
  }
  const Association after = current().value();
  if (before && before != after) return fail("an association cannot be moved; delete it and make another");
  return edit_members(transaction, after.vpn, type, {&after.member, 1}, true);
}

void erase_association(Transaction& transaction, const MemberType& type, const Uuid& id) {
  const model::Document* document = transaction.documents().find(type.association, id.to_string());
  if (document == nullptr) return;
  const Association association = association_in(*document, type);
  stage_erase(transaction, type.association, id.to_string());
  edit_members(transaction, association.vpn, type, {&association.member, 1}, false).value();
}

}  // namespace weft::api
