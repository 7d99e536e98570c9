// The texts of the intent as they were given, for reading back and editing.
#pragma once

#include <algorithm>
#include <array>
#include <map>

#include "model/record.hpp"

namespace weft::model {

/// JSON text, held at well under half its size.
class Document {
 public:
  Document(std::string_view text, Author author);

  std::string text() const;
  Author author() const { return author_; }
  bool operator==(const Document&) const = default;

 private:
  std::string packed_;
  Author author_;
};

class Documents {
 public:
  using ByKey = std::map<std::string, Document, std::less<>>;

  /// Ignores a record that is not intent.
  void apply(const Record& record);
  /// Sets or erases an entry, and returns what was there.
  std::optional<Document> exchange(Kind kind, const std::string& key, std::optional<Document> document);

  const Document* find(Kind kind, std::string_view key) const;
  bool empty() const {
    return std::ranges::all_of(kinds_, [](const ByKey& all) { return all.empty(); });
  }
  const ByKey& all(Kind kind) const { return kinds_.at(static_cast<size_t>(kind)); }

 private:
  std::array<ByKey, static_cast<size_t>(Kind::host)> kinds_;
};

}  // namespace weft::model
