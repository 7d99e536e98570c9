// Site files: from their text as JSON to changes of the intent, and back. docs/site-files.md has the format.
#pragma once

#include <boost/json/value.hpp>

#include "base/hash.hpp"
#include "model/change.hpp"
#include "model/documents.hpp"

namespace weft::site {

namespace json = boost::json;

struct Edit {
  /// How a message should speak of an object.
  struct Mention {
    std::string name;
    /// Empty unless the files change it.
    std::string where;
  };

  std::vector<model::Change> changes;
  /// `objects`, `unchanged` and `notes`, as the API answers them.
  json::object summary;
  /// By id.
  HashMap<std::string, Mention> mentions;

  /// A message of the derivation, with names for ids, after the place in the files that it is about.
  std::string explain(std::string_view message) const;
  /// A line for each message.
  Result<> refuse(std::span<const std::string> conflicts) const;
};

/// A plan must not tell a reader whether a guessed key is right.
enum class Secrets : uint8_t { compared, ignored };

/// `request` is the body of /v1/apply. The error has a line for each fault.
Result<Edit> compile(const json::value& request, const model::Documents& documents, const model::State& state,
                     Secrets secrets);

/// The answer of /v1/export: everything, or what one owner's files made.
Result<json::object> export_site(const model::Documents& documents, const std::optional<std::string>& owner);

}  // namespace weft::site
