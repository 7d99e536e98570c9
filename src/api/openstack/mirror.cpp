#include "api/openstack/mirror.hpp"

#include "api/neutron/vpns.hpp"
#include "api/openstack/parties.hpp"

namespace weft::api {
namespace {

constexpr size_t inventory_page = 2000;
constexpr size_t most_changes = 1000;
// Far longer than a request can be on its way.
constexpr auto deletions_last = std::chrono::minutes(10);
constexpr size_t most_deletions = 200'000;

/// Empty for an object that was last written by anything but the driver.
std::string_view driver_hash(const json::object& object) {
  const json::value* hash = object.if_contains(driver_hash_field);
  return hash != nullptr && hash->is_string() ? std::string_view(hash->get_string()) : "";
}

bool has_lower_revision(const json::object& object, const json::object& than) {
  const json::value* own = object.if_contains("revision_number");
  const json::value* other = than.if_contains("revision_number");
  return own != nullptr && other != nullptr && own->is_int64() && other->is_int64() &&
         own->get_int64() < other->get_int64();
}

/// RESTCONF can add members to a VPN of Neutron's. Those are the ones that Neutron did not list last time.
Result<> keep_foreign_members(json::value& vpn, const json::object& old) {
  for (const MemberType& type : {vpn_networks, vpn_routers}) {
    const std::string listed = fmt::format("weft:neutron_{}", type.list);
    const auto read = [](const json::value& from, std::string_view name) {
      return JsonField::read(from, [&](JsonField in) { return in[name].list<Uuid>(); });
    };
    auto members = read(vpn, type.list);
    if (!members) return std::unexpected(members.error());
    vpn.as_object()[listed] = texts_of(*members);
    if (const auto before = read(old, listed); before && old.contains(listed)) {
      const HashSet<Uuid> neutrons(before->begin(), before->end());
      for (const Uuid& member : read(old, type.list).value_or(std::vector<Uuid>())) {
        if (!neutrons.contains(member)) members->push_back(member);
      }
    }
    vpn.as_object()[type.list] = texts_of(*members);
  }
  return {};
}

json::object inventory_entry(std::string_view id, const model::Document& document) {
  return {{"id", id}, {"hash", driver_hash(object_of(document))}, {"door", name_of(document.author())}};
}

/// Looking for conflicts runs rules, which the commonest objects are spared.
bool may_conflict(Kind kind, const json::object& object) {
  if (kind != Kind::port)
    return kind != Kind::security_group && kind != Kind::security_rule && kind != Kind::address_group &&
           kind != Kind::qos_policy;
  const json::value* owner = object.if_contains("device_owner");
  return owner != nullptr && owner->is_string() && owner->get_string().starts_with("network:");
}

/// The first part of a staged object that had to be left out.
Result<> check_whole(const json::object& staged) {
  const json::value* faults = staged.if_contains(model::faults_field);
  return faults != nullptr ? fail("{}", plain_text(faults->at(0))) : Result<>();
}

}  // namespace

Response inventory(const model::Documents& documents, const Resource& resource, std::string_view after) {
  const auto& all = documents.all(resource.kind);
  json::array objects;
  auto at = all.upper_bound(after);
  for (; at != all.end() && objects.size() < inventory_page; ++at)
    objects.push_back(inventory_entry(at->first, at->second));
  return respond({{"objects", std::move(objects)}, {"more", at != all.end()}});
}

struct Mirror::Item {
  const Resource* resource = nullptr;
  Uuid id;
  std::string hash;
  /// From reconciliation: the hash that the inventory showed, which is empty for an absent object too.
  std::optional<std::string> replaces;

  static Item read(JsonField in) {
    Item item{collection_at(in["collection"].scalar()), in["id"].as<Uuid>(), std::string(in["hash"].text())};
    if (item.resource == nullptr) in["collection"].refuse("is not one of Neutron's collections");
    const json::value* object = in["object"].json();
    if (object == nullptr || !(object->is_null() || object->is_object())) {
      in["object"].refuse("must be an object, or null to delete");
    }
    if (in["replaces"].json() != nullptr) item.replaces = in["replaces"].text();
    return item;
  }
};

Response Mirror::apply(Transaction& transaction, json::object& body, Time now) {
  json::array* changes = body["changes"].if_array();
  if (changes == nullptr) return refuse(400, R"(the body must be {"changes": LIST})");
  if (changes->size() > most_changes) {
    return refuse(400, fmt::format("changes: a request holds at most {}", most_changes));
  }
  std::vector<Item> items;
  for (const json::value& change : *changes) {
    auto item = change.is_object() ? JsonField::read(change, Item::read) : fail("must be an object");
    if (!item) return refuse(400, fmt::format("changes[{}]: {}", items.size(), item.error().message));
    items.push_back(std::move(*item));
  }
  expire(now);
  json::array outcomes;
  for (const Item& item : items) {
    const auto outcome = apply_one(transaction, item, (*changes)[outcomes.size()].at("object"), now);
    outcomes.push_back(outcome ? wrap("outcome", json::string(*outcome))
                               : json::object{{"outcome", "refused"}, {"reason", outcome.error().message}});
  }
  return respond(wrap("outcomes", std::move(outcomes)));
}

Response Mirror::try_out(Transaction& transaction, json::object& change, Time now) {
  const auto item = JsonField::read(change, Item::read);
  if (!item) return refuse(400, item.error().message);
  json::value& object = change["object"];
  if (object.is_null()) return refuse(400, "object: must be an object");
  object.get_object().erase(model::faults_field);

  bool usable = false;
  const auto stage = [&]() -> Result<> {
    if (const auto outcome = apply_one(transaction, *item, object, now); !outcome)
      return std::unexpected(outcome.error());
    Result<> whole = check_whole(object.get_object());
    usable = whole.has_value();
    return whole;
  };
  Result<> verdict;
  std::ignore = transaction.all_or_nothing([&]() -> Result<> {
    verdict = may_conflict(item->resource->kind, object.get_object()) ? transaction.avoiding_conflicts(stage)
                                                                      : stage();
    return fail("only a trial");
  });
  if (verdict) return respond(wrap("outcome", "accepted"));

  const std::string& reason = verdict.error().message;
  if (!usable) return respond({{"outcome", "refused"}, {"reason", reason}});
  json::array parties;
  for (const auto& [resource, id] : parties_to(transaction, reason)) {
    const std::string key = id.to_string();
    json::object party = inventory_entry(key, *transaction.documents().find(resource->kind, key));
    party["collection"] = resource->collection;
    parties.push_back(std::move(party));
  }
  return respond({{"outcome", "conflict"}, {"reason", reason}, {"parties", std::move(parties)}});
}

Result<std::string_view> Mirror::apply_one(Transaction& transaction, const Item& item, json::value& object,
                                           Time now) {
  const Kind kind = item.resource->kind;
  const model::Document* document = transaction.documents().find(kind, item.id.to_string());
  const json::object old = document != nullptr ? object_of(*document) : json::object();
  if (item.replaces && *item.replaces != driver_hash(old)) return "overtaken";
  if (object.is_null()) {
    if (document != nullptr && document->author() != Author::neutron) return "foreign";
    // Reconciliation only infers a deletion, and must be free to take it back.
    if (!item.replaces) remember_deleted(item.id, now);
    erase_object(transaction, kind, item.id);
    return "deleted";
  }
  if (deleted_.contains(item.id)) return "stale";
  // Reconciliation ignores revisions, since they go back when Neutron's database is restored.
  if (!item.replaces && has_lower_revision(object.get_object(), old)) return "stale";
  object.get_object()["id"] = text_of(item.id);
  Result<> staged = kind == Kind::vpn ? keep_foreign_members(object, old) : Result<>();
  if (staged) {
    staged = transaction.all_or_nothing(
        [&] { return stage_object(transaction, *item.resource, object, item.hash, Sender::driver); });
  }
  if (!staged) return std::unexpected(staged.error());
  return "stored";
}

void Mirror::remember_deleted(const Uuid& id, Time now) {
  if (deleted_.insert(id).second) deletions_.emplace_back(now, id);
}

void Mirror::expire(Time now) {
  while (!deletions_.empty() &&
         (deletions_.size() > most_deletions || deletions_.front().first + deletions_last < now)) {
    deleted_.erase(deletions_.front().second);
    deletions_.pop_front();
  }
}

}  // namespace weft::api
