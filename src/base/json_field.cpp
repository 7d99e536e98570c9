#include "base/json_field.hpp"

#include <algorithm>

namespace weft {
namespace {

// Paths are found by a search, so that only an error pays for one.
std::optional<std::string> path_to(const boost::json::value* target, const boost::json::value& from) {
  if (&from == target) return "";
  if (const auto* object = from.if_object()) {
    for (const auto& [name, member] : *object) {
      if (const auto rest = path_to(target, member)) return "." + std::string(name) + *rest;
    }
  } else if (const auto* array = from.if_array()) {
    for (size_t i = 0; i < array->size(); ++i) {
      if (const auto rest = path_to(target, (*array)[i])) return fmt::format("[{}]{}", i, *rest);
    }
  }
  return std::nullopt;
}

/// In UTF-8 each begins with a byte that does not continue another.
size_t count_characters(std::string_view text) {
  return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xc0) != 0x80; });
}

}  // namespace

JsonField JsonField::operator[](std::string_view name) const {
  const auto* object = value_ != nullptr ? value_->if_object() : nullptr;
  if (object == nullptr && given()) refuse("must be an object");
  return {reading_, object != nullptr ? object->if_contains(name) : nullptr, value_, name};
}

JsonField JsonField::any_of(std::initializer_list<std::string_view> names) const {
  for (const std::string_view name : names) {
    if (const JsonField member = (*this)[name]; member.given()) return member;
  }
  return (*this)[*names.begin()];
}

std::vector<JsonField> JsonField::items() const {
  if (!given()) return {};
  if (!value_->is_array()) return {*this};
  std::vector<JsonField> found;
  found.reserve(value_->get_array().size());
  for (const auto& item : value_->get_array()) found.push_back({reading_, &item, value_, {}});
  return found;
}

JsonField JsonField::at_most(size_t count) const {
  if (value_ == nullptr || !value_->is_array() || value_->get_array().size() <= count) return *this;
  refuse_unsupported(fmt::format("has more than {} items", count));
  return {reading_, nullptr, parent_, name_};
}

bool JsonField::given() const {
  return value_ != nullptr && !value_->is_null() && !(value_->is_string() && value_->get_string().empty());
}

void JsonField::refuse(std::string_view why) const {
  if (reading_->error) return;
  std::string path = path_to(value_ != nullptr ? value_ : parent_, *reading_->root).value_or("");
  if (value_ == nullptr) path.append(".").append(name_);
  if (path.starts_with('.')) path.erase(0, 1);
  reading_->error = Error{path.empty() ? std::string(why) : fmt::format("{}: {}", path, why)};
}

void JsonField::refuse_unsupported(std::string_view why) const {
  if (reading_->error) return;
  refuse(why);
  reading_->error = Error{reading_->error.value_or(Error{}).message, true};
}

void JsonField::require() const {
  if (!given()) refuse("is required");
}

void JsonField::allow_only(const std::vector<std::string_view>& names) const {
  if (!given()) return;
  if (!value_->is_object()) return refuse("must be an object");
  for (const auto& member : value_->get_object()) {
    const std::string_view name = member.key();
    if (std::ranges::find(names, name) == names.end()) {
      return refuse(fmt::format("{} is unknown or not implemented", quote(name)));
    }
  }
}

bool JsonField::boolean(bool otherwise) const {
  if (!given()) return otherwise;
  if (value_->is_bool()) return value_->get_bool();
  const std::string_view word = value_->is_string() ? text() : "";
  if (word == "true" || word == "True") return true;
  if (word != "false" && word != "False") refuse("must be true or false");
  return false;
}

std::string_view JsonField::text() const {
  if (!given()) return {};
  if (!value_->is_string()) {
    refuse("must be a string");
  } else if (const std::string_view bytes = value_->get_string();
             bytes.size() > longest_text && count_characters(bytes) > longest_text) {
    refuse(fmt::format("is longer than {} {}", longest_text,
                       count_characters(bytes) == bytes.size() ? "bytes" : "characters"));
  } else {
    return value_->get_string();
  }
  return {};
}

std::string JsonField::scalar() const {
  require();
  if (given() && value_->is_number()) return std::to_string(number<uint64_t>());
  return std::string(text());
}

uint64_t JsonField::number_within(uint64_t least, uint64_t most) const {
  require();
  if (!given()) return least;
  std::optional<uint64_t> found;
  if (value_->is_uint64()) found = value_->get_uint64();
  if (value_->is_int64() && value_->get_int64() >= 0) found = value_->get_int64();
  if (value_->is_string()) found = parse_number<uint64_t>(text());
  if (found && *found >= least && *found <= most) return *found;
  refuse(fmt::format("must be a whole number from {} to {}", least, most));
  return least;
}

}  // namespace weft
