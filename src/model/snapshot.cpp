#include "model/snapshot.hpp"

#include "model/state.hpp"

namespace weft::model {

std::vector<Record> all_records(State& state, const Documents& documents) {
  std::vector<Record> records;
  for (Kind kind{}; is_intent(kind); kind = static_cast<Kind>(std::to_underlying(kind) + 1)) {
    for (const auto& [key, document] : documents.all(kind))
      records.push_back({kind, key, document.text(), document.author()});
  }
  static_assert(std::to_underlying(Kind::allocation) - std::to_underlying(Kind::host) == 6,
                "list each observation");
  for (const auto& [id, host] : state.hosts) records.push_back(host_record(state, id));
  for (const auto& [key, plug] : state.plugs) records.push_back(plug_record(state, key));
  for (const auto& [key, learnt] : state.learnt) records.push_back(learnt_record(state, key));
  for (const auto& [name, vtep] : state.vteps) records.push_back(vtep_record(state, name));
  for (const auto& [key, seen] : state.vtep_macs) records.push_back(vtep_mac_record(state, key));
  for (const auto& [key, revision] : state.history) records.push_back(history_record(key, revision));
  for (const auto& [name, allocations] : state.allocations()) {
    for (const auto& [key, value] : allocations->all())
      records.push_back({Kind::allocation, fmt::format("{} {}", name, key), std::to_string(*value)});
  }
  return records;
}

std::vector<Record> changes_between(std::span<const Record> present, std::vector<Record> wanted) {
  HashMap<std::pair<Kind, std::string_view>, const Record*> unwanted;
  for (const Record& record : present) unwanted[{record.kind, record.key}] = &record;
  std::erase_if(wanted, [&](const Record& record) {
    const auto found = unwanted.find({record.kind, record.key});
    if (found == unwanted.end()) return false;
    const bool same = *found->second == record;
    unwanted.erase(found);
    return same;
  });
  std::vector<Record> changes;
  changes.reserve(unwanted.size() + wanted.size());
  for (const auto& [key, record] : unwanted) changes.push_back({record->kind, record->key});
  std::ranges::move(wanted, std::back_inserter(changes));
  return changes;
}

}  // namespace weft::model
