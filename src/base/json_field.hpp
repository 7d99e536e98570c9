// Typed reading of JSON. A bad field gives a default value and is remembered, so a parser checks once, at its
// end. Numbers and booleans may be quoted, and a single value may stand for a list of one.
#pragma once

#include <boost/json/value.hpp>
#include <limits>
#include <span>

#include "base/error.hpp"
#include "base/hash.hpp"

namespace weft {

class JsonField {
 public:
  /// In characters, as Neutron counts.
  static constexpr size_t longest_text = 255;

  /// Calls `parse` on the root of `value`. The error is the first refusal, after the path of its field.
  template <class Parse>
  static auto read(const boost::json::value& value, const Parse& parse)
      -> Result<std::invoke_result_t<Parse, JsonField>> {
    Reading reading{&value, {}};
    const JsonField root(&reading, &value, nullptr, {});
    if constexpr (std::is_void_v<std::invoke_result_t<Parse, JsonField>>) {
      parse(root);
      if (!reading.error) return {};
    } else {
      auto parsed = parse(root);
      if (!reading.error) return parsed;
    }
    return std::unexpected(*reading.error);
  }

  JsonField operator[](std::string_view name) const;
  /// The object or list that it is in.
  JsonField parent() const { return {reading_, parent_, nullptr, {}}; }
  /// The first of these members that is given, or else the first.
  JsonField any_of(std::initializer_list<std::string_view> names) const;
  /// Empty when the field is not given.
  std::vector<JsonField> items() const;
  /// The field itself, unless it is a longer list.
  JsonField at_most(size_t count) const;

  /// Null when the field is absent.
  const boost::json::value* json() const { return value_; }
  /// Present, and neither null nor the empty string.
  bool given() const;

  void refuse(std::string_view why) const;
  /// For what is well formed, so that Neutron may have accepted it.
  void refuse_unsupported(std::string_view why) const;
  void require() const;
  /// Refuses every other member.
  void allow_only(const std::vector<std::string_view>& names) const;

  bool boolean(bool otherwise) const;
  /// Empty when the field is not given.
  std::string_view text() const;
  /// A string or a whole number as text. The field is required.
  std::string scalar() const;

  template <std::unsigned_integral T>
  T number(uint64_t least = 0, uint64_t most = std::numeric_limits<T>::max()) const {
    return static_cast<T>(number_within(least, most));
  }
  template <std::unsigned_integral T>
  std::optional<T> optional_number(uint64_t least = 0, uint64_t most = std::numeric_limits<T>::max()) const {
    return given() ? std::optional(number<T>(least, most)) : std::nullopt;
  }

  /// For any type with a static parse().
  template <class T>
  T as() const {
    require();
    const Result<T> parsed = T::parse(text());
    if (!parsed) refuse(parsed.error().message);
    return parsed.value_or(T{});
  }
  template <class T>
  std::optional<T> optional() const {
    return given() ? std::optional(as<T>()) : std::nullopt;
  }
  /// Keeps the order, and drops repeats.
  template <class T>
  std::vector<T> list() const {
    std::vector<T> values;
    HashSet<T> seen;
    for (const JsonField& item : items()) {
      if (const T value = item.as<T>(); seen.insert(value).second) values.push_back(value);
    }
    return values;
  }

  /// The value beside the field's text.
  template <class T>
  T choice(std::initializer_list<std::pair<std::string_view, T>> choices, T otherwise) const {
    if (!given()) return otherwise;
    for (const auto& [name, value] : choices) {
      if (name == text()) return value;
    }
    std::string names;
    for (const auto& [name, value] : choices) names.append(names.empty() ? "" : ", ").append(name);
    refuse(fmt::format("{} is not one of {}", quote(text()), names));
    return otherwise;
  }

 private:
  struct Reading {
    const boost::json::value* root;
    std::optional<Error> error;
  };

  JsonField(Reading* reading, const boost::json::value* value, const boost::json::value* parent,
            std::string_view name)
      : reading_(reading), value_(value), parent_(parent), name_(name) {}
  uint64_t number_within(uint64_t least, uint64_t most) const;

  Reading* reading_;
  const boost::json::value* value_;
  /// With name_, says where an absent field would be.
  const boost::json::value* parent_;
  std::string_view name_;
};

// For a server's answer, which may leave out what is empty, and has no user to be told of a fault.

/// Null if it is absent, or if `object` is not an object.
inline const boost::json::value& member_of(const boost::json::value& object, std::string_view name) {
  static const boost::json::value none;
  const boost::json::value* found = object.is_object() ? object.get_object().if_contains(name) : nullptr;
  return found != nullptr ? *found : none;
}

/// Empty unless the member is a list.
inline std::span<const boost::json::value> items_of(const boost::json::value& object, std::string_view name) {
  const boost::json::array* all = member_of(object, name).if_array();
  return all != nullptr ? std::span(all->data(), all->size()) : std::span<const boost::json::value>();
}

}  // namespace weft
