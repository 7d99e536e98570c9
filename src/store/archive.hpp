// Records as one text that shows any damage: a backup, or a batch too large for one etcd transaction.
//
// Each line is JSON: {"weft_backup":2}, then [kind, key, author, text] for each record, then
// {"checksum":...}. An erasure has no text. The checksum is the 64-bit XXH3 of all before its line, in 16 hex
// digits.
#pragma once

#include <span>

#include "model/record.hpp"

namespace weft::store {

std::string write_archive(std::span<const model::Record> records);
Result<std::vector<model::Record>> read_archive(std::string_view text);

}  // namespace weft::store
