#include "store/archive.hpp"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "base/hash.hpp"

namespace weft::store {
namespace {

constexpr std::string_view archive_mark = R"({"weft_backup":)";
constexpr std::string_view archive_head = "{\"weft_backup\":2}\n";
/// It is laid out in the same way, and has fewer kinds of record.
constexpr std::string_view first_archive_head = "{\"weft_backup\":1}\n";

std::string archive_tail(std::string_view before) {
  return fmt::format("{{\"checksum\":\"{:016x}\"}}\n", hash_of(before));
}

Result<model::Record> read_archive_line(std::string_view line) {
  boost::json::error_code error;
  boost::json::parse_options options;
  options.allow_invalid_utf8 = true;
  const boost::json::value value = boost::json::parse(line, error, {}, options);
  const boost::json::array* parts = value.if_array();
  if (parts == nullptr || parts->size() < 3 || parts->size() > 4 ||
      !std::ranges::all_of(*parts, &boost::json::value::is_string)) {
    return fail("{} is not a record", quote(line));
  }
  const auto part = [&](size_t index) { return std::string(parts->at(index).get_string()); };
  const auto kind = model::kind_named(part(0));
  const auto author = model::author_named(part(2));
  if (!kind || !author) return std::unexpected(kind ? author.error() : kind.error());
  return model::Record{*kind, part(1), parts->size() == 4 ? std::optional(part(3)) : std::nullopt, *author};
}

}  // namespace

std::string write_archive(std::span<const model::Record> records) {
  std::string text(archive_head);
  for (const model::Record& record : records) {
    boost::json::array parts{name_of(record.kind), record.key, name_of(record.author)};
    if (record.text) parts.emplace_back(*record.text);
    text.append(boost::json::serialize(parts)).append("\n");
  }
  text += archive_tail(text);
  return text;
}

Result<std::vector<model::Record>> read_archive(std::string_view text) {
  if (!text.starts_with(archive_mark)) return fail("it is not a Weft backup");
  if (!text.starts_with(archive_head) && !text.starts_with(first_archive_head))
    return fail("it has a newer format; run a newer weftd");
  const size_t end = std::max(text.size(), archive_tail("").size()) - archive_tail("").size();
  if (end < archive_head.size() || text.substr(end) != archive_tail(text.substr(0, end)))
    return fail("it is damaged or cut short: its checksum is wrong");
  std::vector<model::Record> records;
  for (const std::string_view line : split(text.substr(0, end).substr(archive_head.size()), '\n')) {
    auto record = read_archive_line(line);
    if (!record) return std::unexpected(record.error());
    records.push_back(std::move(*record));
  }
  return records;
}

}  // namespace weft::store
