// One hash for all keys and values, and the hash maps that use it. It is the same in every run.
#pragma once

#include <boost/pfr/core.hpp>
#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>
#include <cstdint>
#include <iterator>
#include <tuple>
#include <type_traits>
#include <variant>

namespace weft {

uint64_t hash_bytes(const void* data, size_t size, uint64_t seed = 0);

/// Hashes plain values by their bytes, and ranges, optionals, variants, tuples and aggregates by their parts.
/// Any other type needs a hash() member.
template <class T>
uint64_t hash_of(const T& value, uint64_t seed = 0) {
  if constexpr (requires { value.hash(); }) {
    return hash_of(value.hash(), seed);
  } else if constexpr (requires { std::begin(value); }) {
    if constexpr (requires { std::data(value); } && sizeof(*std::begin(value)) == 1) {
      return hash_bytes(std::data(value), std::size(value), seed);
    } else {
      seed = hash_of(std::size(value), seed);
      for (const auto& item : value) seed = hash_of(item, seed);
      return seed;
    }
  } else if constexpr (requires { value.has_value(); }) {
    return value.has_value() ? hash_of(*value, seed) : seed + 1;
  } else if constexpr (requires { value.valueless_by_exception(); }) {
    return std::visit([&](const auto& held) { return hash_of(held, seed + value.index()); }, value);
  } else if constexpr (std::is_pointer_v<T>) {
    return hash_of(reinterpret_cast<uintptr_t>(value), seed);
  } else if constexpr (std::has_unique_object_representations_v<T>) {
    return hash_bytes(&value, sizeof(T), seed);
  } else if constexpr (requires { std::tuple_size<T>::value; }) {
    std::apply([&](const auto&... parts) { ((seed = hash_of(parts, seed)), ...); }, value);
    return seed;
  } else {
    boost::pfr::for_each_field(value, [&](const auto& field) { seed = hash_of(field, seed); });
    return seed;
  }
}

struct Hash {
  using is_avalanching = void;
  template <class T>
  size_t operator()(const T& value) const {
    return hash_of(value);
  }
};

template <class K, class V>
using HashMap = boost::unordered_flat_map<K, V, Hash>;
template <class K>
using HashSet = boost::unordered_flat_set<K, Hash>;

}  // namespace weft
