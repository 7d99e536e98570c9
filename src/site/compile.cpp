// Reads the files of a request, and finds the difference between what they want and what is stored.
#include <fmt/ranges.h>

#include <algorithm>
#include <boost/json/serialize.hpp>

#include "base/json_field.hpp"
#include "model/schema/draft.hpp"
#include "model/schema/export.hpp"
#include "site/site.hpp"

namespace weft::site {
namespace {

using model::Catalog, model::Draft, model::File, model::is_name, model::Kind, model::Object, model::SiteInput;

constexpr size_t most_values = 1'000'000;
constexpr size_t id_length = 36;

size_t count_values(const json::value& value) {
  size_t count = 1;
  if (const json::object* members = value.if_object()) {
    for (const auto& member : *members) count += count_values(member.value());
  } else if (const json::array* items = value.if_array()) {
    for (const json::value& item : *items) count += count_values(item);
  }
  return count;
}

File read_file(SiteInput& input, JsonField in) {
  static const json::value nothing;
  static const json::array no_lines;
  in.allow_only({"name", "content", "lines"});
  const json::value* content = in["content"].json();
  const json::value* lines = in["lines"].json();
  const std::string_view name = in["name"].text();
  File file{input.add(std::string(is_name(name) ? name : "site"), content != nullptr ? *content : nothing,
                      lines != nullptr && lines->is_array() ? lines->get_array() : no_lines)};
  // With --prune, a file that was cut to nothing would delete everything.
  if (content == nullptr || content->is_null()) file.root.refuse("it is empty; write {} if that is meant");
  model::Words keys{"owner"};
  for (const model::Resource& resource : model::resources()) {
    if (!resource.parent && !resource.section.empty()) keys.push_back(resource.section);
  }
  file.root.allow(keys);
  file.owner = file.root["owner"].text().value_or("default");
  if (!is_name(file.owner)) file.root["owner"].refuse("is not a name");
  return file;
}

const Object* doomed_in(const json::value& value, const HashMap<Uuid, const Object*>& doomed) {
  const Object* found = nullptr;
  if (const json::string* text = value.if_string()) {
    // Other APIs store an id as it was spelt.
    const auto id = Uuid::parse(*text);
    if (const auto entry = id ? doomed.find(*id) : doomed.end(); entry != doomed.end()) found = entry->second;
  } else if (const json::object* members = value.if_object()) {
    for (const auto& [name, member] : *members) {
      if (found == nullptr && name != "id") found = doomed_in(member, doomed);
    }
  } else if (const json::array* items = value.if_array()) {
    for (const json::value& item : *items) {
      if (found == nullptr) found = doomed_in(item, doomed);
    }
  }
  return found;
}

/// What stays must not lose what it refers to.
void refuse_orphans(const Draft& draft) {
  HashMap<Uuid, const Object*> doomed;
  for (const auto& [key, object] : draft.catalog().objects()) {
    if (!object.doomed || object.is_part) continue;
    if (const auto id = Uuid::parse(object.key)) doomed[*id] = &object;
  }
  for (const auto& [key, object] : draft.catalog().objects()) {
    if (doomed.empty() || object.doomed || object.is_declared()) continue;
    if (const Object* needed = doomed_in(*object.stored, doomed)) {
      draft.input().refuse(fmt::format("--prune cannot delete {}: {} uses it, and {} made that",
                                       needed->title(), object.title(), Draft::maker_of(object)));
    }
  }
}

/// `from` and `to` of each field that differs.
json::object difference(const json::object& before, const json::object& after) {
  json::object fields;
  const auto field = [](const json::object& object, std::string_view name) {
    return object.contains(name) ? object.at(name) : json::value();
  };
  for (const json::object* side : {&after, &before}) {
    for (const auto& [name, value] : *side) {
      if (field(before, name) != field(after, name))
        fields[name] = json::object{{"from", field(before, name)}, {"to", field(after, name)}};
    }
  }
  return fields;
}

class Comparison {
 public:
  Comparison(Draft& draft, Secrets secrets) : draft_(&draft), secrets_(secrets) {}

  Edit take() {
    for (auto& [key, object] : draft_->catalog().objects()) {
      if (object.key.size() == id_length) edit_.mentions[object.key].name = quote(object.label);
      if (object.is_declared()) compare(object);
      if (!object.doomed) continue;
      edit_.changes.push_back(model::Change::erase(object.kind, object.key).value());
      report("delete", object,
             object.is_part ? describe(draft_->catalog(), object, *object.stored) : json::object());
    }
    draft_->catalog().record_owners(edit_.changes);
    std::ranges::sort(reports_, {}, &Report::first);
    json::array objects;
    for (auto& [order, shown] : reports_) objects.push_back(std::move(shown));
    edit_.summary = {{"objects", std::move(objects)},
                     {"unchanged", unchanged_},
                     {"notes", json::array(draft_->notes.begin(), draft_->notes.end())}};
    return std::move(edit_);
  }

 private:
  using Order = std::tuple<Kind, bool, std::string, std::string>;
  using Report = std::pair<Order, json::object>;

  void report(std::string_view action, const Object& object, json::object fields) {
    Order order(object.kind, object.is_part, object.label, json::serialize(fields));
    reports_.emplace_back(std::move(order), json::object{{"action", action},
                                                         {"kind", object.kind_name()},
                                                         {"name", object.label},
                                                         {"id", object.key},
                                                         {"fields", std::move(fields)}});
  }

  json::object changed_fields(const Object& object, const json::value& wanted) {
    const Catalog& catalog = draft_->catalog();
    json::object fields =
        difference(describe(catalog, object, *object.stored), describe(catalog, object, wanted));
    const auto wanted_text = [&](std::string_view name) {
      return object.wanted.contains(name) ? std::string(object.wanted.at(name).as_string()) : "";
    };
    if (!object.is_part && !draft_->is_locked(object) && wanted_text("name") != object.stored_text("name"))
      fields["name"] = json::object{{"from", object.stored_text("name")}, {"to", object.label}};
    for (const model::Field& each : resource_of(object.kind).codec.fields) {
      if (!each.options.secret || !object.at[each.key].given()) continue;
      if (secrets_ == Secrets::ignored) {
        draft_->notes.push_back(object.at.where() + ": a plan does not compare MD5 keys");
      } else if (wanted_text(each.name) != object.stored_text(each.name)) {
        fields[each.key] = json::object{{"from", "(hidden)"}, {"to", "(hidden)"}};
      }
    }
    return fields;
  }

  void compare(Object& object) {
    const json::value wanted = object.wanted;
    json::object fields =
        object.stored ? changed_fields(object, wanted) : describe(draft_->catalog(), object, wanted);
    const bool same = object.stored && fields.empty();
    if (!same && draft_->is_locked(object)) {
      std::vector<std::string_view> names;
      for (const auto& field : fields) names.emplace_back(field.key());
      return object.at.refuse(fmt::format("{} made it, so this file cannot change its {}",
                                          Draft::maker_of(object), fmt::join(names, ", ")));
    }
    const bool ours = !object.stored || draft_->is_ours(object);
    if (ours) object.owner = object.declared_by;
    if (ours || !same)
      edit_.changes.push_back(
          model::Change::set(object.kind, object.key, wanted, model::Author::site_file).value());
    if (same) {
      ++unchanged_;
      return;
    }
    if (object.key.size() == id_length) edit_.mentions[object.key].where = object.at.where();
    report(object.stored ? "change" : "create", object, std::move(fields));
  }

  Draft* draft_;
  Secrets secrets_;
  Edit edit_;
  std::vector<Report> reports_;
  size_t unchanged_ = 0;
};

}  // namespace

std::string Edit::explain(std::string_view message) const {
  std::string where;
  std::string text;
  while (!message.empty()) {
    const auto found = mentions.find(std::string(message.substr(0, id_length)));
    if (found == mentions.end()) {
      text += message.front();
      message.remove_prefix(1);
      continue;
    }
    text += found->second.name;
    if (where.empty()) where = found->second.where;
    message.remove_prefix(id_length);
  }
  return where.empty() ? text : fmt::format("{}: {}", where, text);
}

Result<> Edit::refuse(std::span<const std::string> conflicts) const {
  SiteInput errors;
  for (const std::string& message : conflicts) errors.refuse(explain(message));
  return errors.result();
}

Result<Edit> compile(const json::value& request, const model::Documents& documents, const model::State& state,
                     Secrets secrets) {
  SiteInput input;
  std::vector<File> files;
  const auto prune = JsonField::read(request, [&](JsonField in) {
    in.allow_only({"files", "prune"});
    size_t values = 0;
    for (const JsonField& file : in["files"].items()) {
      const json::value* content = file["content"].json();
      values += content != nullptr ? count_values(*content) : 1;
      if (values <= most_values) files.push_back(read_file(input, file));
    }
    if (values > most_values) in["files"].refuse(fmt::format("they hold more than {} values", most_values));
    if (files.empty()) in["files"].refuse("is required");
    return in["prune"].boolean(false);
  });
  if (!prune) return std::unexpected(prune.error());

  Catalog catalog(documents);
  Draft draft(input, catalog, std::move(files), *prune);
  draft.read(state);
  refuse_orphans(draft);
  if (const auto read = input.result(); !read) return std::unexpected(read.error());
  Edit edit = Comparison(draft, secrets).take();
  if (const auto compared = input.result(); !compared) return std::unexpected(compared.error());
  return edit;
}

Result<json::object> export_site(const model::Documents& documents, const std::optional<std::string>& owner) {
  const Catalog catalog(documents);
  model::Export made(catalog, owner);
  if (owner && (owner->empty() || made.is_empty()))
    return fail("no site file with the owner {} has made anything", quote(*owner));
  if (!owner && !documents.all(Kind::transport_zone).empty())
    made.notes.emplace_back("transport zones are left out: a site file cannot hold them");
  return made.take();
}

}  // namespace weft::site
