#include "store/etcd/layout.hpp"

#include "io/base64.hpp"

namespace weft::store::etcd {

std::string record_key(const model::Record& record) {
  return fmt::format("{}{}/{}", records_folder, name_of(record.kind), record.key);
}

std::string record_value(const model::Record& record) {
  return fmt::format("{} {}", name_of(record.door), record.text.value_or(""));
}

Result<model::Record> read_record(std::string_view name, std::optional<std::string_view> value) {
  const size_t slash = name.find('/');
  const auto kind = model::kind_named(name.substr(0, slash));
  if (!kind) return std::unexpected(kind.error());
  model::Record record{*kind, std::string(name.substr(slash + 1))};
  if (!value) return record;
  const size_t space = value->find(' ');
  const auto door = model::door_named(value->substr(0, space));
  if (!door) return std::unexpected(door.error());
  record.door = *door;
  record.text = value->substr(space + 1);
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
