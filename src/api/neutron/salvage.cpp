#include "api/neutron/salvage.hpp"

#include <ranges>
#include <set>

#include "model/schema/resource.hpp"

namespace weft::api {
namespace {

std::set<std::string_view> dispensable_lists() {
  std::set<std::string_view> names;
  for (const model::Resource& resource : model::resources()) {
    for (const model::Field& field : resource.codec.fields) {
      if (field.options.dispensable) names.insert(field.name);
    }
  }
  return names;
}

class Salvage {
 public:
  Salvage(Kind kind, std::string key, json::object start)
      : kind_(kind),
        key_(std::move(key)),
        start_(json::serialize(start), Author::neutron),
        kept_(std::move(start)) {
    for (const std::string_view name : dispensable_lists()) kept_.erase(name);
    kept_.erase(model::faults_field);
    kept_.erase(model::closed_field);
  }

  Result<> check(const json::object& object) const {
    json::object marked = object;
    // Leaves room for the reasons within the limit on an object's size.
    marked["weft:room"] = std::string(4096, ' ');
    const auto change = model::Change::set(kind_, key_, marked, Author::neutron, &start_);
    return change ? Result<>() : std::unexpected(change.error());
  }

  Result<> check_with(std::string_view name, json::value value) const {
    json::object trial = kept_;
    trial[name] = std::move(value);
    return check(trial);
  }

  /// False if the object must be refused.
  bool take_field(std::string_view name, const json::value& value, Sender sender) {
    if (const json::value* same = kept_.if_contains(name); same != nullptr && *same == value) return true;
    const Result<> usable = check_with(name, value);
    if (usable) {
      kept_[name] = value;
      return true;
    }
    note(usable.error());
    const auto& fields = resource_of(kind_).codec.fields;
    const auto field = std::ranges::find(fields, name, &model::Field::name);
    const bool is_harmless = name == "name" || (field != fields.end() && field->options.added);
    closed_ |= !is_harmless && resource_of(kind_).unusable == model::Unusable::object_closed;
    return sender == Sender::driver || usable.error().unsupported;
  }

  void take_list(std::string_view name, const json::value& value) {
    const Result<> whole = check_with(name, value);
    if (whole) {
      kept_[name] = value;
      return;
    }
    note(whole.error());
    // Each item is tried beside the rest of the object, so their number is bounded. No list may be longer.
    constexpr size_t most_tried = 4096;
    const json::array none;
    const json::array& items = value.is_array() ? value.get_array() : none;
    json::array usable;
    const Salvage bare(kind_, key_, essentials());
    for (size_t i = 0; i < std::min(items.size(), most_tried); ++i) {
      if (bare.check_with(name, json::array(1, items[i]))) usable.push_back(items[i]);
    }
    const auto first = [&](size_t count) { return json::array(usable.begin(), usable.begin() + count); };
    const size_t too_many = *std::ranges::partition_point(
        std::views::iota(size_t{1}, usable.size() + 1),
        [&](size_t count) { return check_with(name, first(count)).has_value(); });
    kept_[name] = first(too_many - 1);
  }

  json::object finish() && {
    if (!faults_.empty()) kept_[model::faults_field] = std::move(faults_);
    if (closed_) kept_[model::closed_field] = true;
    return std::move(kept_);
  }

  bool is_usable() const { return check(kept_).has_value(); }

 private:
  /// What an item of a list may depend on.
  json::object essentials() const {
    json::object few;
    for (const model::Field& field : resource_of(kind_).codec.fields) {
      if (field.options.required && kept_.contains(field.name)) few[field.name] = kept_.at(field.name);
    }
    return few;
  }

  void note(const Error& why) {
    constexpr size_t most_reasons = 8;
    if (faults_.size() < most_reasons) faults_.emplace_back(why.message);
  }

  Kind kind_;
  std::string key_;
  model::Document start_;
  json::object kept_;
  json::array faults_;
  bool closed_ = false;
};

}  // namespace

std::optional<json::object> salvage(Kind kind, const std::string& key, const json::object& wanted,
                                    const std::optional<json::object>& old, Sender sender) {
  if (resource_of(kind).unusable == model::Unusable::object_refused || (!old && sender != Sender::driver))
    return std::nullopt;
  // Each changed field is tried on a copy of the object. Neutron's have a few dozen.
  constexpr size_t most_fields = 256;
  Salvage parts(kind, key, old.value_or(wanted));
  if (wanted.size() > most_fields || !parts.is_usable()) return std::nullopt;
  const auto lists = dispensable_lists();
  for (const auto& [name, value] : wanted) {
    if (!lists.contains(name) && !parts.take_field(name, value, sender)) return std::nullopt;
  }
  for (const std::string_view name : lists) {
    if (const json::value* value = wanted.if_contains(name)) parts.take_list(name, *value);
  }
  return std::move(parts).finish();
}

}  // namespace weft::api
