// The whole durable state as records, and back.
#pragma once

#include <span>

#include "model/documents.hpp"

namespace weft::model {

std::vector<Record> all_records(State& state, const Documents& documents);

/// An erasure of each of `present` that `wanted` lacks, and then those of `wanted` that are new or differ.
std::vector<Record> changes_between(std::span<const Record> present, std::vector<Record> wanted);

}  // namespace weft::model
