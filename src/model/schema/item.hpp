// Reading a site file. Unlike JsonField, it knows lines, takes no blank for a default, and keeps every
// error.
#pragma once

#include <boost/json/value.hpp>
#include <list>
#include <span>

#include "base/address.hpp"
#include "base/json_field.hpp"

namespace weft::model {

namespace json = boost::json;

using Words = std::vector<std::string_view>;

/// "; did you mean 'x'?" for the closest of `known`, or nothing if none is close.
std::string suggestion(std::string_view given, std::span<const std::string_view> known);
/// Whether `text` can be the name of an object or of an owner.
bool is_name(std::string_view text);

class Item;

/// The files of one request, and what is wrong with them.
class SiteInput {
 public:
  /// `lines` has a number for each value of `content`, parents first, or is empty. Both outlive this object.
  Item add(std::string name, const json::value& content, const json::array& lines);
  /// For a fault that has no place in a file.
  void refuse(std::string message);
  /// More errors would only be counted.
  bool is_full() const { return errors_.size() >= most_errors; }
  Result<> result() const;

 private:
  friend class Item;
  static constexpr size_t most_errors = 200;

  struct Node {
    const json::value* value = nullptr;
    const Node* parent = nullptr;
    /// The file's name, for a root.
    std::string_view key;
    /// Its place among all the values of all the files.
    size_t order = 0;
    uint64_t line = 0;
    std::vector<Node> children;
    /// It, or something in it, was refused.
    mutable bool faulty = false;
  };

  void fill(Node& node, const json::array& lines, size_t first);
  void record(size_t order, std::string message);

  std::list<std::pair<std::string, Node>> files_;
  std::vector<std::pair<size_t, std::string>> errors_;
  size_t values_ = 0;
  size_t unlisted_ = 0;
};

/// A value in a file, or the place of one that was left out. A getter gives nothing for one that is left out,
/// and for one that it refuses.
class Item {
 public:
  Item() = default;

  bool given() const { return node_ != nullptr; }
  bool is_mapping() const { return given() && node_->value->is_object(); }
  bool is_faulty() const { return given() && node_->faulty; }
  /// Whether it is just this word.
  bool is(std::string_view word) const;
  /// The key that it is under.
  std::string_view key() const { return given() ? node_->key : missing_; }
  /// FILE:LINE.
  std::string place() const;
  /// FILE:LINE: PATH.
  std::string where() const;

  Item operator[](std::string_view name) const;
  /// For a mapping that may be written as the value of its main key alone.
  Item main(std::string_view name, const Words& keys) const;
  /// Refuses every other key. Keys that may be a piece of a secret are not `quoted` in the error.
  void allow(const Words& keys, bool quoted = true) const;
  std::vector<Item> entries() const;
  /// A single value stands for a list of one.
  std::vector<Item> items() const;

  void refuse(std::string_view why) const;
  /// As refuse(), without the key in the path.
  void refuse_key(std::string_view why) const;
  Item required() const;

  std::optional<std::string> text(size_t longest = JsonField::longest_text) const;
  std::optional<uint64_t> number(uint64_t least, uint64_t most) const;
  bool boolean(bool otherwise) const;
  std::optional<std::string> choice(const Words& words) const;
  /// For any type with a static parse().
  template <class T>
  std::optional<T> as() const {
    const auto word = text();
    if (!word) return std::nullopt;
    const Result<T> parsed = T::parse(*word);
    if (!parsed) refuse(parsed.error().message);
    return parsed ? std::optional(*parsed) : std::nullopt;
  }
  template <class T>
  std::optional<T> key_as() const {
    const Result<T> parsed = T::parse(key());
    if (!parsed) refuse_key(parsed.error().message);
    return parsed ? std::optional(*parsed) : std::nullopt;
  }
  /// Refuses host bits, which are a slip more often than not.
  std::optional<Prefix> prefix() const;
  /// The first and last of a range such as 8000-8080, or of a single port.
  std::optional<std::pair<uint16_t, uint16_t>> port_range() const;
  /// The items, each in the one spelling of its type.
  template <class T>
  json::array list() const {
    json::array texts;
    for (const Item& item : items()) {
      if (const auto value = item.as<T>()) texts.emplace_back(value->to_string());
    }
    return texts;
  }

 private:
  friend class SiteInput;
  using Node = SiteInput::Node;

  Item(SiteInput* input, const Node* node) : input_(input), node_(node), nearest_(node) {}
  static std::string path_of(const Node* node);
  void record(const std::string& path, std::string_view why) const;

  SiteInput* input_ = nullptr;
  const Node* node_ = nullptr;
  /// Itself, or the closest value around it that is given.
  const Node* nearest_ = nullptr;
  std::string_view missing_;
};

}  // namespace weft::model
