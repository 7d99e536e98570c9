// The keys of the State's tables as the text of a record's key, and back.
#pragma once

#include "engine/table.hpp"
#include "net/l3vpn/schema.hpp"

namespace weft::model {

inline std::string key_text(const Printable auto& key) { return key.to_string(); }
inline std::string key_text(const std::string& key) { return key; }
inline std::string key_text(engine::Only /*key*/) { return ""; }
inline std::string key_text(TunnelType key) { return std::string(name_of(key)); }
inline std::string key_text(bgp::Family key) {
  const auto [afi, safi] = bgp::afi_safi_of(key);
  return fmt::format("{} {}", afi, safi);
}
template <class A, class B>
std::string key_text(const std::pair<A, B>& key) {
  return key_text(key.first) + ' ' + key_text(key.second);
}

/// What is before the first space, and what is after it.
inline std::pair<std::string_view, std::string_view> key_halves(std::string_view text) {
  const size_t space = text.find(' ');
  return {text.substr(0, space), space == std::string_view::npos ? "" : text.substr(space + 1)};
}

template <class K>
Result<K> parse_key(std::string_view text) {
  if constexpr (requires { K::parse(text); }) {
    return K::parse(text);
  } else if constexpr (std::same_as<K, std::string>) {
    return std::string(text);
  } else if constexpr (std::same_as<K, engine::Only>) {
    return K{};
  } else if constexpr (std::same_as<K, TunnelType>) {
    return tunnel_type_named(text);
  } else if constexpr (std::same_as<K, bgp::Family>) {
    return std::apply(family_numbered, key_halves(text));
  } else if constexpr (std::same_as<K, HostId>) {
    if (const auto number = parse_number<uint64_t>(text)) return HostId{*number};
    return fail("{} is not a datapath id in decimal", quote(text));
  } else {
    const auto [left, right] = key_halves(text);
    const auto first = parse_key<typename K::first_type>(left);
    const auto second = parse_key<typename K::second_type>(right);
    if (!first || !second) return std::unexpected(first ? second.error() : first.error());
    return K{*first, *second};
  }
}

}  // namespace weft::model
