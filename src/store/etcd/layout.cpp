#include "store/etcd/layout.hpp"

#include "io/base64.hpp"

namespace weft::store::etcd {

constexpr size_t checksum_digits = 16;

std::string record_key(const model::Record& record) {
  return fmt::format("{}{}/{}", records_folder, name_of(record.kind), record.key);
}

std::string record_value(const model::Record& record) {
  const std::string text = record.text.value_or("");
  const std::string_view author = name_of(record.author);
  return fmt::format("{:016x} {} {}", model::checksum_of(name_of(record.kind), record.key, author, text),
                     author, text);
}

bool has_checksum(std::string_view value) { return value.find(' ') == checksum_digits; }

Result<model::Record> read_record(std::string_view name, std::optional<std::string_view> value) {
  const size_t slash = name.find('/');
  const auto kind = model::kind_named(name.substr(0, slash));
  if (!kind) return std::unexpected(kind.error());
  model::Record record{*kind, std::string(name.substr(slash + 1))};
  if (!value) return record;
  const std::string_view rest = value->substr(has_checksum(*value) ? checksum_digits + 1 : 0);
  const size_t space = rest.find(' ');
  const auto author = model::author_named(rest.substr(0, space));
  if (!author) return std::unexpected(author.error());
  record.author = *author;
  record.text = rest.substr(space + 1);
  if (has_checksum(*value) && record_value(record) != *value)
    return fail("it is damaged (its checksum is wrong); restore the store from a backup");
  return record;
}

std::string member_value(const Member& member) {
  return fmt::format("{} {} {}", member.api, member.openflow, member.version);
}

std::optional<Member> read_member(std::string_view value) {
  const auto words = split(value, ' ');
  if (words.size() < 3) return std::nullopt;
  const auto api = Endpoint::parse(words[0], {});
  const auto openflow = Endpoint::parse(words[1], {});
  if (!api || !openflow) return std::nullopt;
  return Member{*api, *openflow, std::string(words[2])};
}

std::string Keys::one(std::string_view name) const {
  return fmt::format(R"("key":"{}")", io::to_base64(prefix_ + std::string(name)));
}

std::string Keys::range(std::string_view folder, std::string_view first) const {
  std::string end = prefix_ + std::string(folder);
  ++end.back();
  return fmt::format(R"({},"range_end":"{}")", one(first), io::to_base64(end));
}

std::string Keys::put(std::string_view name, std::string_view value, int64_t lease) const {
  return fmt::format(R"({{"request_put":{{{},"value":"{}","lease":"{}"}}}})", one(name), io::to_base64(value),
                     lease);
}

std::string Keys::erase(std::string_view name) const {
  return fmt::format(R"({{"request_delete_range":{{{}}}}})", one(name));
}

std::string Keys::erase_all(std::string_view folder) const {
  return fmt::format(R"({{"request_delete_range":{{{}}}}})", range(folder, folder));
}

std::string Keys::created_at(std::string_view name, int64_t revision) const {
  return fmt::format(R"({{{},"target":"CREATE","create_revision":"{}"}})", one(name), revision);
}

std::string Keys::create(std::string_view name, std::string_view value, int64_t lease) const {
  return fmt::format(R"({{"compare":[{}],"success":[{}]}})", created_at(name, 0), put(name, value, lease));
}

}  // namespace weft::store::etcd
