#include "model/schema/item.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <boost/json/serialize.hpp>
#include <numeric>

#include "base/json_field.hpp"

namespace weft::model {
namespace {

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return lower;
}

/// Insertions, deletions, replacements and swaps of neighbours.
size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<size_t> last = row;
  std::vector<size_t> older = row;
  for (size_t i = 1; i <= from.size(); ++i) {
    older.swap(last);
    last.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= to.size(); ++j) {
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

std::string advice(std::string_view given, const Words& words) {
  const std::string close = suggestion(given, words);
  return close.empty() ? fmt::format("; use one of {}", fmt::join(words, ", ")) : close;
}

/// A slip such as `md5_password:KEY`, with no space, makes the key part of a name or of another value.
std::string without_secret(std::string message) {
  constexpr std::string_view marker = "password";
  const size_t found = message.find(marker, message.find('\''));
  const size_t end = found + marker.size();
  if (found != std::string::npos && end < message.size() && std::string_view(":= ").contains(message[end]))
    message.replace(end, std::string::npos, "...': write it as md5_password: KEY");
  return message;
}

}  // namespace

std::string suggestion(std::string_view given, std::span<const std::string_view> known) {
  constexpr size_t longest_compared = 64;
  if (given.size() > longest_compared) return "";
  const std::string lower = lower_case(given);
  size_t least = 2 + given.size() / 5;
  std::string_view best;
  for (const std::string_view word : known) {
    if (word.size() > longest_compared) continue;
    size_t distance = edit_distance(lower, lower_case(word));
    if (given.size() > 2 && word.starts_with(given)) distance = std::min(distance, 1 + given.size() / 5);
    if (distance >= least) continue;
    least = distance;
    best = word;
  }
  return best.empty() ? "" : fmt::format("; did you mean {}?", quote(best));
}

bool is_name(std::string_view text) {
  const auto is_control = [](unsigned char byte) { return byte < 0x20 || byte == 0x7f; };
  return !text.empty() && text.size() <= JsonField::longest_text && std::ranges::none_of(text, is_control);
}

Item SiteInput::add(std::string name, const json::value& content, const json::array& lines) {
  auto& [file, root] = files_.emplace_back(std::move(name), Node{.value = &content});
  root.key = file;
  fill(root, lines, values_);
  return {this, &root};
}

void SiteInput::fill(Node& node, const json::array& lines, size_t first) {
  node.order = values_++;
  if (const json::value* line = lines.if_contains(node.order - first); line != nullptr && line->is_int64())
    node.line = static_cast<uint64_t>(line->get_int64());
  if (const json::object* members = node.value->if_object()) {
    for (const auto& member : *members) node.children.push_back({&member.value(), &node, member.key()});
  } else if (const json::array* items = node.value->if_array()) {
    for (const json::value& item : *items) node.children.push_back({&item, &node});
  }
  for (Node& child : node.children) fill(child, lines, first);
}

void SiteInput::refuse(std::string message) { record(values_, std::move(message)); }

void SiteInput::record(size_t order, std::string message) {
  if (is_full()) {
    ++unlisted_;
  } else {
    errors_.emplace_back(order, std::move(message));
  }
}

Result<> SiteInput::result() const {
  if (errors_.empty()) return {};
  auto sorted = errors_;
  std::ranges::sort(sorted);
  sorted.erase(std::ranges::unique(sorted).begin(), sorted.end());
  std::string text;
  for (const auto& [order, message] : sorted) text.append(text.empty() ? "" : "\n").append(message);
  if (unlisted_ > 0) text += fmt::format("\nand {} more errors", unlisted_);
  return std::unexpected(Error{text});
}

bool Item::is(std::string_view word) const {
  return given() && node_->value->is_string() && node_->value->get_string() == word;
}

std::string Item::place() const {
  const Node* root = nearest_;
  while (root->parent != nullptr) root = root->parent;
  return nearest_->line == 0 ? std::string(root->key) : fmt::format("{}:{}", root->key, nearest_->line);
}

std::string Item::path_of(const Node* node) {
  if (node == nullptr || node->parent == nullptr) return "";
  const std::string above = path_of(node->parent);
  if (node->parent->value->is_array())
    return fmt::format("{}[{}]", above, node - node->parent->children.data());
  return fmt::format("{}{}{}", above, above.empty() ? "" : ".", is_name(node->key) ? node->key : "?");
}

std::string Item::where() const { return fmt::format("{}: {}", place(), path_of(nearest_)); }

Item Item::operator[](std::string_view name) const {
  if (is_mapping()) {
    for (const Node& child : node_->children) {
      if (child.key == name) return {input_, &child};
    }
  }
  Item absent = *this;
  absent.node_ = nullptr;
  absent.missing_ = name;
  return absent;
}

Item Item::main(std::string_view name, const Words& keys) const {
  if (!is_mapping()) return *this;
  allow(keys);
  return (*this)[name].required();
}

void Item::allow(const Words& keys, bool quoted) const {
  for (const Item& entry : entries()) {
    if (std::ranges::find(keys, entry.key()) != keys.end()) continue;
    entry.refuse_key(
        fmt::format("unknown key{}{}", quoted ? " " + quote(entry.key()) : "", advice(entry.key(), keys)));
  }
}

std::vector<Item> Item::entries() const {
  if (!given() || node_->value->is_null()) return {};
  if (!is_mapping()) {
    refuse(node_->value->is_array() ? "must be a mapping of KEY: VALUE, not a list"
                                    : "must be a mapping of KEY: VALUE");
    return {};
  }
  std::vector<Item> all;
  all.reserve(node_->children.size());
  for (const Node& child : node_->children) all.push_back({input_, &child});
  return all;
}

std::vector<Item> Item::items() const {
  if (!given()) return {};
  if (node_->value->is_null()) {
    refuse("has no value; write [] for an empty list");
    return {};
  }
  if (!node_->value->is_array()) return {*this};
  std::vector<Item> all;
  all.reserve(node_->children.size());
  for (const Node& child : node_->children) all.push_back({input_, &child});
  return all;
}

void Item::record(const std::string& path, std::string_view why) const {
  for (const Node* node = nearest_; node != nullptr; node = node->parent) node->faulty = true;
  input_->record(nearest_->order, fmt::format("{}: {}{}{}", place(), path, path.empty() ? "" : ": ",
                                              without_secret(std::string(why))));
}

void Item::refuse(std::string_view why) const { record(path_of(nearest_), why); }

void Item::refuse_key(std::string_view why) const { record(path_of(nearest_->parent), why); }

Item Item::required() const {
  if (!given()) refuse(fmt::format("'{}' is required", missing_));
  return *this;
}

std::optional<std::string> Item::text(size_t longest) const {
  if (!given()) return std::nullopt;
  const json::value& value = *node_->value;
  if (value.is_null()) {
    refuse("has no value");
  } else if (value.is_structured()) {
    refuse(value.is_array() ? "must be one value, not a list" : "must be one value, not a mapping");
  } else if (!value.is_string()) {
    return json::serialize(value);
  } else if (value.get_string().size() > longest) {
    refuse(fmt::format("is longer than {} bytes", longest));
  } else {
    return std::string(value.get_string());
  }
  return std::nullopt;
}

std::optional<uint64_t> Item::number(uint64_t least, uint64_t most) const {
  const auto word = text();
  if (!word) return std::nullopt;
  const auto value = parse_number<uint64_t>(*word);
  if (value && *value >= least && *value <= most) return value;
  refuse(fmt::format("{} is not a whole number from {} to {}", quote(*word), least, most));
  return std::nullopt;
}

bool Item::boolean(bool otherwise) const {
  const auto word = text();
  if (!word) return otherwise;
  const std::string lower = lower_case(*word);
  if (lower == "true" || lower == "yes" || lower == "on") return true;
  if (lower == "false" || lower == "no" || lower == "off") return false;
  refuse(fmt::format("{} is neither true nor false", quote(*word)));
  return otherwise;
}

std::optional<std::string> Item::choice(const Words& words) const {
  const auto word = text();
  if (!word) return std::nullopt;
  std::string lower = lower_case(*word);
  if (std::ranges::find(words, lower) != words.end()) return lower;
  refuse(fmt::format("{} is unknown{}", quote(*word), advice(*word, words)));
  return std::nullopt;
}

std::optional<Prefix> Item::prefix() const {
  const auto parsed = as<Prefix>();
  if (!parsed) return std::nullopt;
  const std::string word = text().value_or("");
  if (IpAddress::parse(word.substr(0, word.find('/'))) == parsed->address()) return parsed;
  refuse(fmt::format("{} has host bits set; did you mean '{}'?", quote(word), *parsed));
  return std::nullopt;
}

std::optional<std::pair<uint16_t, uint16_t>> Item::port_range() const {
  const auto word = text();
  if (!word) return std::nullopt;
  const size_t dash = word->find('-');
  const auto first = parse_number<uint16_t>(word->substr(0, dash));
  const auto last = dash == std::string::npos ? first : parse_number<uint16_t>(word->substr(dash + 1));
  if (first && last && *first <= *last) return std::pair(*first, *last);
  refuse(fmt::format("{} is not a port or a range such as 8000-8080", quote(*word)));
  return std::nullopt;
}

}  // namespace weft::model
