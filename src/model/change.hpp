// A record that has been parsed, so that it can be applied and undone without failing.
#pragma once

#include <functional>

#include "model/record.hpp"

namespace boost::json {
class value;
}

namespace weft::model {

class Document;

struct Change {
  Record record;
  /// Trades the parsed value for the one in the state, so each call undoes the one before.
  std::function<void(State&)> toggle;

  /// An error names the offending field. `old` is what the value replaces.
  static Result<Change> set(Kind kind, std::string_view key, const boost::json::value& value, Author author,
                            const Document* old = nullptr);
  static Result<Change> erase(Kind kind, std::string_view key);
};

/// The one spelling of a key that records and documents use.
Result<std::string> canonical_key(Kind kind, std::string_view key);

}  // namespace weft::model
