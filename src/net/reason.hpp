// Why an object does not have all its effect. Rules emit these, and status, why, trace and plans read them.
#pragma once

#include "engine/relation.hpp"
#include "model/state.hpp"
#include "net/core/topology.hpp"

namespace weft::net {

using engine::Only;
using engine::Relation;
using engine::Values;

/// What a reason is about.
struct Subject {
  std::string kind;
  std::string id;

  std::string to_string() const { return id; }
  auto operator<=>(const Subject&) const = default;
};

inline Subject subject(std::string kind, const Printable auto& id) {
  return {std::move(kind), id.to_string()};
}
inline Subject subject(const Ref& ref) { return subject(std::string(kind_name(ref.kind)), ref.id); }

/// The name that the user gave it; empty if it has none.
std::string name_of(const model::State& state, const Subject& subject);
/// For a sentence: `VPN 'blue'`, or with an id in place of the name.
std::string label_of(const model::State& state, const Subject& subject);
std::string label_of(const model::State& state, const Ref& object);

/// One kind of reason, with a format for the arguments of Derivation::report(). Each feature names its own in
/// its explain.hpp.
struct Cause {
  enum Effect : uint8_t { conflict, waiting, warning };

  Effect effect;
  std::string_view words;
};

/// An older object has what this one asks for. The operator's API refuses a change that makes a conflict.
constexpr Cause conflict(std::string_view words) { return {Cause::conflict, words}; }
/// The object has no effect until something else exists.
constexpr Cause waiting(std::string_view words) { return {Cause::waiting, words}; }
constexpr Cause warning(std::string_view words) { return {Cause::warning, words}; }

struct Reason {
  std::string text;
  const Cause* code = nullptr;
  /// The part of the subject that is affected, such as an RD or an address.
  std::string part;
  /// The object that is missing or in the way, if there is one.
  Subject other;

  /// Takes each argument of the words in turn. A Subject is `other`, and what comes before it is `part`.
  void take(const Subject& object) { other = object; }
  void take(const auto& value) {
    if (other.kind.empty()) part += fmt::format("{} ", value);
  }
  auto operator<=>(const Reason&) const = default;
};

struct Problems {
  Relation<Subject, Reason>& with(Cause::Effect effect) {
    if (effect == Cause::conflict) return conflicts;
    return effect == Cause::waiting ? waiting : warnings;
  }

  engine::Engine& engine;

  Relation<Subject, Reason> conflicts{engine};
  Relation<Subject, Reason> waiting{engine};
  Relation<Subject, Reason> warnings{engine};
};

}  // namespace weft::net
