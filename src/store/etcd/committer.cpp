#include "store/etcd/committer.hpp"

#include "base/hash.hpp"
#include "store/archive.hpp"

namespace weft::store::etcd {
namespace {

constexpr std::chrono::seconds write_timeout{5};

size_t size_of(const model::Record& record) {
  return record.key.size() + (record.text ? record.text->size() : 0);
}

}  // namespace

std::vector<model::Record> without_repeats(std::vector<model::Record> records) {
  HashMap<std::pair<model::Kind, std::string>, size_t> last;
  for (size_t i = 0; i < records.size(); ++i) last[{records[i].kind, records[i].key}] = i;
  if (last.size() == records.size()) return records;
  std::vector<model::Record> kept;
  for (size_t i = 0; i < records.size(); ++i) {
    if (last.at({records[i].kind, records[i].key}) == i) kept.push_back(std::move(records[i]));
  }
  return kept;
}

Committer::Committer(Client& client, std::function<void()> on_deposed)
    : etcd_(client), keys_(client.options.prefix), on_deposed_(std::move(on_deposed)) {}

void Committer::begin(int64_t term, const std::optional<std::vector<model::Record>>& staged,
                      const std::optional<std::string>& new_format) {
  term_ = term;
  version_ = 1;
  Job job;
  if (staged) {
    job.cleanup = steps_for(*staged);
    job.cleanup.push_back(keys_.erase_all(staged_folder));
  }
  if (new_format) job.cleanup.push_front(keys_.put(format_key, *new_format));
  jobs_.push_back(std::move(job));
  next();
}

void Committer::end() {
  term_ = 0;
  etcd_.cancel();
  for (Job& job : std::exchange(jobs_, {})) {
    const bool unknown = std::exchange(sending_, false) && job.storing.size() == 1;
    if (job.done) job.done(unknown ? std::unexpected(outcome_unknown) : fail("this member no longer leads"));
  }
}

void Committer::commit(std::vector<model::Record> records, Store::OnCommit done) {
  // etcd refuses a transaction that names a key twice.
  records = without_repeats(std::move(records));
  if (records.empty()) return done({});
  for (const model::Record& record : records) {
    if (size_of(record) > most_bytes) {
      return done(fail("{} {} is larger than the {} bytes that a cluster can store", name_of(record.kind),
                       quote(record.key), most_bytes));
    }
  }
  Job job{.storing = steps_for(records), .done = std::move(done)};
  if (job.storing.size() > 1) {
    job.cleanup = std::exchange(job.storing, {});
    job.cleanup.push_back(keys_.erase_all(staged_folder));
    const std::string archive = write_archive(records);
    for (size_t at = 0; at < archive.size(); at += most_bytes) {
      job.storing.push_back(keys_.put(fmt::format("{}{:06}", staged_folder, job.storing.size()),
                                      std::string_view(archive).substr(at, most_bytes)));
    }
    job.storing.back() += "," + keys_.put(committed_key, "");
  }
  jobs_.push_back(std::move(job));
  next();
}

Committer::Steps Committer::steps_for(std::span<const model::Record> records) const {
  Steps steps;
  size_t operations = 0;
  size_t size = 0;
  for (const model::Record& record : records) {
    if (steps.empty() || operations == most_operations || size + size_of(record) > most_bytes) {
      steps.emplace_back();
      operations = size = 0;
    }
    if (operations++ > 0) steps.back() += ',';
    size += size_of(record);
    const std::string key = record_key(record);
    steps.back() += record.text ? keys_.put(key, record_value(record)) : keys_.erase(key);
  }
  return steps;
}

void Committer::next() {
  if (sending_) return;
  while (!jobs_.empty() && jobs_.front().steps().empty()) jobs_.pop_front();
  if (jobs_.empty()) return;
  sending_ = true;
  in_doubt_ = false;
  send();
}

void Committer::send() {
  const std::string request = fmt::format(
      R"({{"compare":[{0},{{{1},"target":"VERSION","version":"{2}"}}],)"
      R"("success":[{{"request_put":{{{1},"ignore_value":true,"ignore_lease":true}}}},{3}],)"
      R"("failure":[{{"request_range":{{{1}}}}}]}})",
      keys_.created_at(leader_key, term_), keys_.one(leader_key), version_, jobs_.front().steps().front());
  etcd_.call("/v3/kv/txn", request, write_timeout, [this](const Answer& answer) {
    if (!answer && answer.error().refused) return check(answer.error());
    if (!answer) {
      in_doubt_ = true;
      return etcd_.after(retry_pause, [this] { send(); });
    }
    if (member_of(*answer, "succeeded") == true) return advance();
    const auto responses = items_of(*answer, "responses");
    if (responses.empty() || !check_outcome(member_of(responses.front(), "response_range"))) on_deposed_();
  });
}

// The write that fills etcd's quota is reported as refused, but is applied.
void Committer::check(const Failure& refusal) {
  const std::string request = fmt::format("{{{}}}", keys_.one(leader_key));
  etcd_.call("/v3/kv/range", request, write_timeout, [this, refusal](const Answer& answer) {
    if (!answer) return etcd_.after(retry_pause, [this, refusal] { check(refusal); });
    if (check_outcome(*answer)) return;
    if (in_doubt_) return on_deposed_();
    refuse({"etcd refuses: " + refusal.message});
  });
}

bool Committer::check_outcome(const json::value& range) {
  const auto found = items_of(range, "kvs");
  const bool ours = !found.empty() && number(found.front(), "create_revision") == term_;
  const int64_t version = ours ? number(found.front(), "version") : 0;
  if (version == version_) return false;
  if (version == version_ + 1) {
    advance();
  } else {
    on_deposed_();
  }
  return true;
}

void Committer::advance() {
  ++version_;
  sending_ = false;
  Job& job = jobs_.front();
  job.steps().pop_front();
  if (job.storing.empty() && job.done) std::exchange(job.done, nullptr)({});
  next();
}

void Committer::refuse(const Error& why) {
  sending_ = false;
  Job& job = jobs_.front();
  if (job.storing.empty()) {
    // The cleanup is tried again before the next commit.
    for (; jobs_.size() > 1; jobs_.pop_back()) jobs_.back().done(std::unexpected(why));
    return;
  }
  job.storing.clear();
  if (!job.cleanup.empty()) job.cleanup = {keys_.erase_all(staged_folder)};
  std::exchange(job.done, nullptr)(std::unexpected(why));
  next();
}

}  // namespace weft::store::etcd
