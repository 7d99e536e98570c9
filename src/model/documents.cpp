#include "model/documents.hpp"

#include <algorithm>

namespace weft::model {
namespace {

// Most of a document is the same few words, and UUIDs. Packing replaces such a string, with its quotes, by a
// control character, which JSON text never holds, and then the word's index or the UUID's bytes.
constexpr char word_mark = 1;
constexpr char uuid_mark = 2;
constexpr char literal_mark = 3;

constexpr auto common_words = std::to_array<std::string_view>({"admin_state_up",
                                                               "allowed_address_pairs",
                                                               "binding:host_id",
                                                               "binding:profile",
                                                               "binding:vif_details",
                                                               "binding:vif_type",
                                                               "binding:vnic_type",
                                                               "compute:nova",
                                                               "created_at",
                                                               "description",
                                                               "device_id",
                                                               "device_owner",
                                                               "direction",
                                                               "ethertype",
                                                               "extra_dhcp_opts",
                                                               "fixed_ips",
                                                               "id",
                                                               "ip_address",
                                                               "mac_address",
                                                               "name",
                                                               "network_id",
                                                               "normal",
                                                               "normalized_cidr",
                                                               "port_filter",
                                                               "port_range_max",
                                                               "port_range_min",
                                                               "port_security_enabled",
                                                               "project_id",
                                                               "protocol",
                                                               "remote_address_group_id",
                                                               "remote_group_id",
                                                               "remote_ip_prefix",
                                                               "revision_number",
                                                               "security_group_id",
                                                               "security_groups",
                                                               "standard_attr_id",
                                                               "subnet_id",
                                                               "tags",
                                                               "tenant_id",
                                                               "updated_at"});
static_assert(std::ranges::is_sorted(common_words));

bool is_mark(char letter) { return letter >= word_mark && letter <= literal_mark; }

/// False if `word` has no short form.
bool pack_word(std::string_view word, std::string& out) {
  constexpr size_t uuid_length = 36;
  if (word.size() == uuid_length) {
    const auto id = Uuid::parse(word);
    if (!id || id->to_string() != word) return false;
    out += uuid_mark;
    out.append(id->bytes.begin(), id->bytes.end());
    return true;
  }
  const auto* found = std::ranges::lower_bound(common_words, word);
  if (found == common_words.end() || *found != word) return false;
  out += word_mark;
  out += static_cast<char>(found - common_words.begin());
  return true;
}

}  // namespace

Document::Document(std::string_view text, Author author) : author_(author) {
  packed_.reserve(text.size());
  for (size_t at = 0; at < text.size(); ++at) {
    const size_t close = text[at] == '"' ? text.find('"', at + 1) : std::string_view::npos;
    if (close != std::string_view::npos && pack_word(text.substr(at + 1, close - at - 1), packed_)) {
      at = close;
      continue;
    }
    if (is_mark(text[at])) packed_ += literal_mark;
    packed_ += text[at];
  }
  packed_.shrink_to_fit();
}

std::string Document::text() const {
  std::string text;
  text.reserve(packed_.size() * 3);
  for (auto at = packed_.begin(); at != packed_.end(); ++at) {
    if (*at == word_mark) {
      text.append("\"").append(common_words.at(static_cast<uint8_t>(*++at))).append("\"");
    } else if (*at == uuid_mark) {
      Uuid id;
      for (uint8_t& byte : id.bytes) byte = static_cast<uint8_t>(*++at);
      text.append("\"").append(id.to_string()).append("\"");
    } else {
      text += *at == literal_mark ? *++at : *at;
    }
  }
  return text;
}

void Documents::apply(const Record& record) {
  if (!is_intent(record.kind)) return;
  std::optional<Document> document;
  if (record.text) document.emplace(*record.text, record.author);
  exchange(record.kind, record.key, std::move(document));
}

std::optional<Document> Documents::exchange(Kind kind, const std::string& key,
                                            std::optional<Document> document) {
  ByKey& entries = kinds_.at(static_cast<size_t>(kind));
  const auto place = entries.lower_bound(key);
  if (place == entries.end() || place->first != key) {
    if (document) entries.emplace_hint(place, key, std::move(*document));
    return std::nullopt;
  }
  if (document) return std::exchange(place->second, std::move(*document));
  return std::move(entries.extract(place).mapped());
}

const Document* Documents::find(Kind kind, std::string_view key) const {
  const auto found = all(kind).find(key);
  return found == all(kind).end() ? nullptr : &found->second;
}

}  // namespace weft::model
