// Weft's keys in etcd, and the requests that read and write them. All names are under the cluster's prefix.
#pragma once

#include "store/shared.hpp"

namespace weft::store::etcd {

/// The format's number, and a random id that tells this store from one that was made in its place.
constexpr std::string_view format_key = "format";
constexpr std::string_view known_format = "2";
constexpr std::string_view first_format = "1";
/// Bound to the leader's lease. Its creation revision is the term, and its version counts the term's writes.
constexpr std::string_view leader_key = "leader";
constexpr std::string_view members_folder = "members/";
/// KIND/KEY holds a checksum in 16 hex digits, the author and the text, with spaces between. Format 1 had no
/// checksum, and its records stay readable until they have all been written again.
constexpr std::string_view records_folder = "records/";
/// The numbered pieces of an archive of one large batch. It counts as stored once `committed_key` exists, and
/// both go when all of it has been copied into the records.
constexpr std::string_view staged_folder = "staged/";
constexpr std::string_view committed_key = "staged/committed";

std::string record_key(const model::Record& record);
std::string record_value(const model::Record& record);
bool has_checksum(std::string_view value);
/// `name` is what follows the folder.
Result<model::Record> read_record(std::string_view name, std::optional<std::string_view> value);

std::string member_value(const Member& member);
std::optional<Member> read_member(std::string_view value);

/// Makes pieces of requests, as JSON.
class Keys {
 public:
  explicit Keys(std::string prefix) : prefix_(std::move(prefix)) {}

  /// The member "key".
  std::string one(std::string_view name) const;
  /// The members "key" and "range_end", from `first` to the end of `folder`.
  std::string range(std::string_view folder, std::string_view first) const;

  // Operations and a condition of a transaction.
  std::string put(std::string_view name, std::string_view value, int64_t lease = 0) const;
  std::string erase(std::string_view name) const;
  std::string erase_all(std::string_view folder) const;
  /// 0 for a key that must not exist.
  std::string created_at(std::string_view name, int64_t revision) const;
  /// A whole transaction.
  std::string create(std::string_view name, std::string_view value, int64_t lease = 0) const;

 private:
  std::string prefix_;
};

}  // namespace weft::store::etcd
